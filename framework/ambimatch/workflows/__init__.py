"""Whole jobs on files and folders."""
