"""Mean and variance per edge, from a model or a survey; the distribution of a route's time."""
