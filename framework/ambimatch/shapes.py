"""Names for the arrays that pass between modules."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = NDArray[np.floating[Any]]
Complex: TypeAlias = NDArray[Any]  # Real values will do wherever complex ones will.
Indices: TypeAlias = NDArray[np.intp]

Audio: TypeAlias = NDArray[np.float32]
"""Signals as (sample, channel)."""

Spectrum: TypeAlias = Complex
"""A matrix at each frequency: (frequency, output, input) for filters, and
(frequency, channel, direction) for responses."""


def read_only(values: Any, dtype: Any = np.float64) -> NDArray[Any]:
    """Return a copy that cannot be written to, for a frozen type to hold."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def hermitian(matrices: Complex) -> Complex:
    """Return the conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)
