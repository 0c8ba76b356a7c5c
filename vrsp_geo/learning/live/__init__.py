"""Correcting the usual times by the fleet's last fixes, or by a table of current speeds."""
