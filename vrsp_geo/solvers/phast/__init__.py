"""Searches from many origins on the hierarchy: up from each, then one sweep down (Delling and others)."""
