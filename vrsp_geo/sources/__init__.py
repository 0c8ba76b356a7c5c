"""A download, file, graph or table becomes a `Network`; saving one."""
