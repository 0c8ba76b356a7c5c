"""Maps and plots of results."""
