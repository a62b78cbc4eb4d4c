"""Decoders for headphones. Each is BSM for an array whose microphones are Ambisonics channels."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np

import ambimatch as am
from ambimatch_plugins.listening import Crossover, Iterations, match_ears


@dataclass(frozen=True)
class LeastSquares:
    """The HRTF's harmonics, cut at the order. This is the paper's decoder, and sounds dull."""

    def __call__(self, problem: am.Problem) -> am.Spectrum:
        return problem.by_band(lambda band: band.match(band.ears))


@dataclass(frozen=True)
class MagLS:
    """Least squares up to a crossover, and magnitude alone above it, as most players decode."""

    crossover_hz: Annotated[
        float | None,
        am.Option("None is 500 Hz an order, and at least 1500.", minimum=100, maximum=400_000),
    ] = None
    iterations: Iterations = 1
    correction: Annotated[
        Literal["none", "diffuse-field", "covariance"],
        am.Option("Restore a diffuse field's level at each ear, or its coherence too."),
    ] = "none"

    def __call__(self, problem: am.Problem) -> am.Spectrum:
        crossover_hz = self.crossover_hz or max(1500, 500 * problem.order)
        decoder = match_ears(problem, [am.Orientation()], crossover_hz, self.iterations)
        if self.correction == "none":
            return decoder
        wanted = problem.by_band(lambda b: b.ears * b.directions.weights @ _hermitian(b.ears))
        heard = decoder @ problem.covariance @ _hermitian(decoder)
        if self.correction == "diffuse-field":
            wanted, heard = wanted * np.eye(2), heard * np.eye(2)
        return _nearest_mixing(heard, wanted) @ decoder


@dataclass(frozen=True)
class ArrayAwareMagLS:
    """MagLS for the channels as this encoder and this array deliver them, facing the front."""

    array_aware: ClassVar[bool] = True

    crossover_hz: Crossover = 1500.0
    iterations: Iterations = 3

    def __call__(self, problem: am.Problem) -> am.Spectrum:
        return match_ears(problem, [am.Orientation()], self.crossover_hz, self.iterations)


def _nearest_mixing(heard: am.Spectrum, wanted: am.Spectrum) -> am.Spectrum:
    """Return the M with M heard M^H = wanted that changes the ear signals least.

    After Zaunschirm, Schörkhuber and Höldrich, JASA 143(6), 2018. The floor keeps it bounded
    towards 0 Hz, where the ears agree and both matrices are singular.
    """
    floor = (1e-6 * np.trace(wanted, axis1=1, axis2=2).real[:, None, None] + 1e-30) * np.eye(2)
    have, want = (np.linalg.cholesky(covariance + floor) for covariance in (heard, wanted))
    left, _, right = np.linalg.svd(_hermitian(want) @ have)
    return np.asarray(want @ left @ right @ np.linalg.inv(have))


def _hermitian(matrices: am.Spectrum) -> am.Spectrum:
    return matrices.conj().swapaxes(1, 2)
