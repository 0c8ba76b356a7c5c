"""Streets and their rules become a small graph, and a hierarchy over it."""
