"""A widget for exploring a city by hand, in Jupyter."""
