"""The dynamic program and the FPTAS of Elalouf (2012)."""
