"""Memberships, and the rules that rank alternatives by them."""
