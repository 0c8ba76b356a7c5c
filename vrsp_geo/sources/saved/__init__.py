"""The saved network, as a compact ``.vrsp`` or as a GeoPackage. docs/file-format.md describes both."""
