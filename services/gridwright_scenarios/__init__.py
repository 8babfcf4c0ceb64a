"""Uncertainty models, which all end in weighted states, and their reduction."""
