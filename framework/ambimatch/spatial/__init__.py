"""Directions, spherical harmonics and rotations."""
