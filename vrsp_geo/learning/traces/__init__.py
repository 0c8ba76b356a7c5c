"""GPS traces: reading them, finding them on the streets, and learning times from them."""
