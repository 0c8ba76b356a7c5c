"""Models that give each edge a mean and a variance, and the distribution of a trip's time."""
