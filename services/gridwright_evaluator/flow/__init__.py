"""Batched power flow: many cases of one network, solved sixteen at a time."""
