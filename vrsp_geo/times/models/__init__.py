"""Models that give each edge a mean and a variance."""
