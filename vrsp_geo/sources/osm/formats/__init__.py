"""OSM's files and Overpass's replies become elements."""
