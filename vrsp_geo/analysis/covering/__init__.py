"""Which places are reached in time, and how surely."""
