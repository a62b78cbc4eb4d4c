"""The design problem, and the one solver that every encoder and decoder uses."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ambimatch import progress
from ambimatch.design.cache import Cache
from ambimatch.design.products import cross, moments
from ambimatch.errors import InputError
from ambimatch.shapes import Complex, Real, Spectrum, hermitian
from ambimatch.spatial.directions import Directions

_BAND_VALUES = 2**21
_FEWEST_ROWS = 8
_STREAM_NOISE = 1e-5


class ResponseModel(Protocol):
    """An array model or an HRTF source: what each channel makes of a unit plane wave.

    It returns (frequency, channel, direction), with time as exp(+jωt) and phase relative to the
    origin. These attributes are optional:

    - `positions_m`: (channel, 3). The default grid is made dense enough for their extent.
    - `grid`: the Directions that were measured. An array is designed on them.
    - `top_hz`: the frequency above which it has nothing to give.
    - `notes`: a dict of facts to report, and to keep in the filter file.
    """

    def __call__(self, directions: Directions, frequencies_hz: Real, /) -> Spectrum: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """Microphones, ears and harmonics on one grid and one frequency axis. A Pipeline makes it.

    Shapes use F frequencies, Q directions, M microphones and L Ambisonics channels, in N3D.
    Responses are computed on first use. For a large problem, use them inside `by_band`.

    A decoder's problem is the same, except that its microphones are the Ambisonics channels.
    """

    frequencies_hz: Real
    directions: Directions
    order: int
    noise: float
    """The power of each microphone's own noise, relative to the sound field's."""
    microphones: int
    hrtf: ResponseModel
    _array: ResponseModel | None
    _encoder: Spectrum | None = None
    _decode: Callable[[], Spectrum] | None = None
    _cache: Cache
    _keeps_steering: bool = False

    @cached_property
    def harmonics(self) -> Real:
        """(L, Q): the directivity of each Ambisonics channel."""
        key = ("harmonics", self.directions, self.order)
        return self._cache.get(key, lambda: self.directions.harmonics(self.order))

    @property
    def steering(self) -> Spectrum:
        """(F, M, Q): the directivity of each microphone."""
        return self._each_frequency(self._steering)

    @cached_property
    def ears(self) -> Spectrum:
        """(F, 2, Q): the directivity of the left and the right ear."""
        return self._responses(self.hrtf)

    @cached_property
    def decoder(self) -> Spectrum:
        """(F, 2, L): the binaural decoder that the encoder is designed for."""
        if self._decode is None:
            raise InputError("A decoder's problem has no decoder.", "Use problem.ears instead.")
        return self._decode()

    @property
    def covariance(self) -> Spectrum:
        """(F, M, M): the microphones' covariance in a diffuse field, without their noise."""
        return self._each_frequency(self._covariance)

    def match(self, target: Complex) -> Spectrum:
        """Return the (F, T, M) filters that come closest to T target directivities.

        This is T diag(w) V^H (V diag(w) V^H + λI)^-1, for a target of shape (T, Q) or (F, T, Q).
        The inverse is computed once for each frequency, whatever the targets.
        """
        target = np.asarray(target)
        count, size = len(self.frequencies_hz), len(self.directions)
        if target.ndim < 2 or target.shape[-1] != size or target.shape[:-2] not in ((), (count,)):
            raise InputError(
                f"A target has the shape {target.shape}.",
                f"Give (T, {size}), or ({count}, T, {size}) if it varies with frequency.",
            )
        parts = [
            band._solve(target[bins] if target.ndim == 3 else target)
            for bins, band in self._bands()
        ]
        return np.concatenate(parts)

    def by_band(self, compute: Callable[["Problem"], Any]) -> Spectrum:
        """Call a function on each band of frequencies in turn, and join its arrays along F.

        Each band is a Problem that is small enough to hold in memory. They come in rising order.
        """
        return np.concatenate([compute(band) for _, band in self._bands()])

    def each_frequency(self) -> Iterator["Problem"]:
        """Yield a Problem for each single frequency, for methods that build on the one before."""
        for _, band in self._bands():
            for index in range(len(band.frequencies_hz)):
                single = band._part(slice(index, index + 1))
                for name in ("_steering", "_moments", "_inverse"):
                    values = getattr(band, name)
                    vars(single)[name] = values[index % len(values)][None]
                yield single

    def _solve(self, target: Complex) -> Spectrum:
        if target is self.harmonics:
            solution = self._moments[:, self.microphones :] @ self._inverse
        else:
            solution = cross(target, self._steering, self.directions.weights) @ self._inverse
        shared = len(solution) < len(self.frequencies_hz)
        return self._each_frequency(solution) if shared else solution

    def _bands(self, rows: int = 0) -> Iterator[tuple[slice, "Problem"]]:
        count = len(self.frequencies_hz)
        shape = (self.microphones,) if self._encoder is None else self._encoder.shape[1:]
        rows = max(rows, _FEWEST_ROWS, *(shape if self._array else ()))
        size = max(1, _BAND_VALUES // (rows * max(len(self.directions), rows)))
        if count <= size:
            yield slice(None), self
            return
        with progress.task("frequencies", count) as advance:
            for start in range(0, count, size):
                band = self._part(bins := slice(start, start + size))
                yield bins, band
                advance(len(band.frequencies_hz))

    def _part(self, bins: slice) -> "Problem":
        part = replace(
            self,
            frequencies_hz=self.frequencies_hz[bins],
            _encoder=None if self._encoder is None else self._encoder[bins],
            _decode=lambda: self.decoder[bins],
        )
        vars(part)["harmonics"] = self.harmonics
        return part

    def _each_frequency(self, values: Complex) -> Spectrum:
        """Repeat what is the same at all frequencies, without copying it."""
        return np.broadcast_to(values, (len(self.frequencies_hz), *values.shape[1:]))

    def _responses(self, model: ResponseModel) -> Spectrum:
        key = (model, self.directions, self.frequencies_hz.tobytes())
        return self._cache.get(key, lambda: model(self.directions, self.frequencies_hz))

    def _shared(self, name: object, compute: Callable[[], Complex]) -> Complex:
        if self._encoder is not None:
            return compute()
        axis = self.frequencies_hz.tobytes() if self._array else None
        return self._cache.get((name, self._array, self.directions, self.order, axis), compute)

    @cached_property
    def _steering(self) -> Complex:
        if self._array is None:
            return self._shared("ideal", lambda: self.harmonics[None].astype(complex))
        if self._keeps_steering:
            responses = self._responses(self._array)
        else:
            responses = self._array(self.directions, self.frequencies_hz)
        return responses if self._encoder is None else self._encoder @ responses

    @cached_property
    def _moments(self) -> Complex:
        weights = self.directions.weights
        return self._shared("moments", lambda: moments(self._steering, self.harmonics, weights))

    @property
    def _covariance(self) -> Complex:
        return self._moments[:, : self.microphones]

    @cached_property
    def _inverse(self) -> Complex:
        def compute() -> Complex:
            identity = np.eye(self.microphones)
            if self._encoder is None:
                return np.linalg.inv(self._covariance + self.noise * identity)
            # The floor keeps a decoder from reviving what the encoder has all but removed.
            noise = self.noise * self._encoder @ hermitian(self._encoder) + _STREAM_NOISE * identity
            return np.linalg.inv(self._covariance + noise)

        return self._shared(("inverse", self.noise), compute)
