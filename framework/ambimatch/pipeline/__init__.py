"""Stages composed into a design, and its evaluation."""
