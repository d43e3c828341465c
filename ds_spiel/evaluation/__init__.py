"""Measures of a strategy."""
