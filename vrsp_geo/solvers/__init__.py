"""Contraction and every compiled search. Arrays in, arrays out."""
