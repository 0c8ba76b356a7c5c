"""The layers of a network's times, and the one function that resolves them."""
