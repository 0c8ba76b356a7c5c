"""The `Network` value and its parts."""
