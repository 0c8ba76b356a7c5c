"""A city's own layer of road centre lines becomes a `Network`."""
