"""OpenStreetMap's formats, and what its tags mean for driving."""
