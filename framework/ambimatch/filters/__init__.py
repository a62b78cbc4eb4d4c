"""FIR filter matrices and their file."""
