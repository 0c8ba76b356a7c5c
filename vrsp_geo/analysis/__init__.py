"""Dispatch, coverage and matrices."""
