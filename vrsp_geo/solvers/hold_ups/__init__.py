"""Kernels for stated delays: which of them many routes meet, and when trips that meet some arrive."""
