"""OpenDSS: a feeder as its balanced equivalent, and new assets as commands."""
