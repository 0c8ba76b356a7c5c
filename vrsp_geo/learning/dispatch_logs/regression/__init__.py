"""Fitting a response model to a log's runs."""
