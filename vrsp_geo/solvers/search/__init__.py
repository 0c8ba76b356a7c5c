"""The exact searches on the contracted graph."""
