"""Measured responses of arrays and heads, from files to any direction and frequency."""
