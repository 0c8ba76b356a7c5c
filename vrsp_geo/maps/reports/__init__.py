"""A coverage study as one document."""
