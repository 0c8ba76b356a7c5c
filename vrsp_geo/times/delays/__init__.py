"""Delays that users state, and the edges that each is charged on."""
