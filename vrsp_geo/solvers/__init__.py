"""Contraction and the searches. Arrays in, arrays out."""
