"""How assets run in each state: at a fixed output, scheduled, or by AC OPF."""
