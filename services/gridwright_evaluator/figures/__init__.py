"""From solved states to the figures of a plan."""
