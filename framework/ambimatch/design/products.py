"""The sums over directions that take most of a design's time."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ambimatch.engine.threads import single_threaded_blas, useful_threads
from ambimatch.shapes import Complex, Real, hermitian

_WORTH_THREADS = 2**18


def moments(steering: Complex, harmonics: Real, weights: Real) -> Complex:
    """Return V diag(w) V^H on top of Y diag(w) V^H, as (F, M + L, M).

    Threads share the frequencies out, because BLAS's own gain little on matrices this thin.
    """
    threads = min(useful_threads(), len(steering))
    if threads < 2 or steering.size < _WORTH_THREADS:
        return _moments(steering, harmonics, weights)
    mine, *others = np.array_split(steering, threads)
    with single_threaded_blas(), ThreadPoolExecutor(threads - 1) as pool:
        theirs = pool.map(lambda share: _moments(share, harmonics, weights), others)
        return np.concatenate([_moments(mine, harmonics, weights), *theirs])


def _moments(steering: Complex, harmonics: Real, weights: Real) -> Complex:
    """Products of the real and imaginary parts cost half of complex ones here."""
    frequencies, count, size = steering.shape
    root = np.sqrt(weights)
    parts, weighted = np.empty((2 * count, size)), harmonics * root
    result = np.empty((frequencies, count + len(harmonics), count), complex)
    real, imaginary = slice(count), slice(count, None)
    for responses, out in zip(steering, result, strict=True):
        np.multiply(responses.real, root, out=parts[real])
        np.multiply(responses.imag, root, out=parts[imaginary])
        own, with_harmonics = parts @ parts.T, weighted @ parts.T
        out.real[:count] = own[real, real] + own[imaginary, imaginary]
        out.imag[:count] = own[imaginary, real] - own[real, imaginary]
        out.real[count:], out.imag[count:] = with_harmonics[:, real], -with_harmonics[:, imaginary]
    return result


def cross(target: Complex, steering: Complex, weights: Real) -> Complex:
    """Return T diag(w) V^H."""
    # Conjugating the target and the small result spares a copy of the large steering matrix.
    weighted = np.multiply(target, weights, order="C", dtype=complex)
    np.conjugate(weighted, out=weighted)
    return hermitian(steering @ weighted.swapaxes(-1, -2))
