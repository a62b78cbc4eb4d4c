"""When sound arrives in impulse responses, and how much of it comes late."""

import numpy as np

from ambimatch.shapes import Real

_NOISE_FLOOR = 0.01
_ONSET_SHARE = 0.1


def arrivals(ir: Real) -> Real:
    """Return the fractional sample by which a tenth of each response's energy has come.

    Samples 20 dB below the peak do not count, so the noise in a long lead-in cannot add up.
    """
    result = np.empty(ir.shape[:2])
    for channel in range(ir.shape[1]):
        energy = ir[:, channel] ** 2
        energy = np.maximum(energy - _NOISE_FLOOR * energy.max(axis=1, keepdims=True), 0)
        so_far = np.cumsum(energy, axis=1)
        wanted = _ONSET_SHARE * so_far[:, -1]
        rows, sample = np.arange(len(ir)), np.argmax(so_far >= wanted[:, None], axis=1)
        surplus = (so_far[rows, sample] - wanted) / np.maximum(energy[rows, sample], 1e-300)
        result[:, channel] = sample + 0.5 - surplus
    # A null of a directional microphone has no arrival of its own.
    silent = ~ir.any(axis=2)
    result[silent] = np.median(result[~silent])
    return result


def late_share(ir: Real, arrival: Real, after_samples: float) -> float:
    """Return the share of all energy that comes more than so many samples after the arrival."""
    late = total = 0.0
    for channel in range(ir.shape[1]):
        energy = ir[:, channel] ** 2
        late += energy.sum(where=np.arange(ir.shape[2]) > arrival[:, [channel]] + after_samples)
        total += energy.sum()
    return float(late / total)


def energies(ir: Real) -> Real:
    return np.asarray(np.einsum("qcn,qcn->qc", ir, ir))


def correlation(first: Real, second: Real) -> float:
    """Return how two (direction, channel) quantities vary together across directions."""
    a, b = first - first.mean(axis=0), second - second.mean(axis=0)
    return float(np.sum(a * b) / max(np.linalg.norm(a) * np.linalg.norm(b), 1e-9))
