"""Hooks, options and the registry."""
