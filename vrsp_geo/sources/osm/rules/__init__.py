"""What OSM's tags mean for driving."""
