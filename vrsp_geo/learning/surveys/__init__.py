"""Measured travel times: reading them, finding them on the streets, and attaching them."""
