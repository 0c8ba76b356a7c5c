"""The saved network: a GeoPackage, which docs/file-format.md describes."""
