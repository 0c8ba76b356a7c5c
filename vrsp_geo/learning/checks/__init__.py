"""How well times predict what was observed."""
