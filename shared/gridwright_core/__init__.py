"""The model that every part of Gridwright shares, its file formats and the results store."""
