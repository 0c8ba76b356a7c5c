"""The `Network` value, and what gives it times, delays or new evidence."""
