"""The study: what may be built, under which conditions, judged how."""
