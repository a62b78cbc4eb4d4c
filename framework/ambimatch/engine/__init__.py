"""Convolution and rotation of signals, for files and for audio callbacks."""
