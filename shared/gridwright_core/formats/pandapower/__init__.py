"""pandapower networks, read from JSON without pandapower, and written with it."""
