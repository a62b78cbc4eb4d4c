"""The Fourier transform of short responses at any frequencies, on the bins or between them."""

import numpy as np

from ambimatch.shapes import Complex, Real


def fourier(signals: Real, times_s: Real, frequencies_hz: Real) -> Complex:
    """Return the Fourier transform along the last axis, at any frequencies."""
    rows = signals.reshape(-1, len(times_s))
    result = np.empty((len(rows), len(frequencies_hz)), complex)
    step = max(1, 2**21 // len(times_s))
    for start in range(0, len(frequencies_hz), step):
        kernel = np.exp(-2j * np.pi * np.outer(times_s, frequencies_hz[start : start + step]))
        result[:, start : start + step] = (rows @ kernel.view(float)).view(complex)
    return result.reshape(*signals.shape[:-1], -1)
