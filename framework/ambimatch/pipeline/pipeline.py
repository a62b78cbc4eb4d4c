"""The composition API."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ambimatch.design.cache import Cache
from ambimatch.design.problem import Problem
from ambimatch.design.trial import Trial
from ambimatch.errors import InputError
from ambimatch.files.paths import PathLike
from ambimatch.filters.bank import FilterBank
from ambimatch.measured.measurement import Measurement
from ambimatch.pipeline import config, sampling
from ambimatch.pipeline.designer import Designer
from ambimatch.pipeline.evaluation import Evaluation, evaluate, evaluation_frequencies
from ambimatch.pipeline.settings import checked_settings
from ambimatch.plugin.registry import Registry
from ambimatch.plugin.stage import resolve
from ambimatch.shapes import Audio, Real, Spectrum, read_only
from ambimatch.spatial.directions import Directions, as_directions
from ambimatch.spatial.harmonics import n3d_gains
from ambimatch.spatial.rotation import Orientation, as_orientation


class Pipeline:
    """An array, an HRTF, an encoder and a decoder, with the settings of their design.

    Each stage is a plugin's name, a path, `use(name, option=...)`, or any object that can be
    called as such a plugin is. With no decoder, the encoder's own default is used. A pipeline
    with no array can still give a `decoder`.

    `max_gain_db` limits each output's noise gain, unless it is None. `fov_deg` favours a cone of
    that width. `directions` replaces the measured or the default grid.

    >>> Pipeline("glasses", encoder="asm").design()
    <FilterBank: 5 microphones to 4 ambix, 512 taps at 48000 Hz, latency 256>
    """

    def __init__(
        self,
        array: object = None,
        *,
        hrtf: object = "rigid-sphere",
        encoder: object = "joint-magls",
        decoder: object = None,
        order: int = 1,
        fs: int = 48_000,
        taps: int | None = None,
        snr_db: float = 30.0,
        max_gain_db: float | None = 24.0,
        fov_deg: float | None = None,
        fov_azimuth_deg: float = 0.0,
        fov_elevation_deg: float = 0.0,
        fov_outside_db: float = -20.0,
        directions: Directions | None = None,
        registry: Registry | None = None,
    ) -> None:
        settings = checked_settings(
            {
                "order": order,
                "fs": fs,
                "taps": taps,
                "snr_db": snr_db,
                "max_gain_db": max_gain_db,
                "fov_deg": fov_deg,
                "fov_azimuth_deg": fov_azimuth_deg,
                "fov_elevation_deg": fov_elevation_deg,
                "fov_outside_db": fov_outside_db,
            }
        )
        registry = registry or Registry()
        self._designer = Designer(
            None if array is None else resolve("array", array, registry),
            resolve("hrtf", hrtf, registry),
            resolve("encoder", encoder, registry),
            None if decoder is None else resolve("decoder", decoder, registry),
            settings,
            None if directions is None else as_directions(directions),
            registry,
            Cache(),
        )

    @classmethod
    def from_toml(cls, path: PathLike, *, registry: Registry | None = None) -> "Pipeline":
        """Read a pipeline file. Paths in it are relative to it."""
        registry = registry or Registry()
        return cls(**config.read_config(Path(path), registry), registry=registry)

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write a pipeline file. Every stage must be a registered plugin."""
        config.write_config(Path(path), self._designer, force=force)

    def replace(self, **changes: Any) -> "Pipeline":
        """Return a pipeline with other arguments, which shares this one's computed responses."""
        d = self._designer
        kept = {name: getattr(d, name) for name in (*config.STAGES, "directions", "registry")}
        other = Pipeline(**(kept | asdict(d.settings) | changes))
        if other._designer.registry is d.registry:
            other._designer = replace(other._designer, cache=d.cache)
        return other

    def __repr__(self) -> str:
        stages = (getattr(self._designer, kind) for kind in config.STAGES)
        names = ", ".join(stage.label.removeprefix("the ") for stage in stages if stage)
        return f"<Pipeline: {names}, order {self.order}, {self.fs} Hz>"

    @property
    def order(self) -> int:
        return self._designer.settings.order

    @property
    def fs(self) -> int:
        return self._designer.settings.fs

    @property
    def frequencies_hz(self) -> Real:
        """The frequencies that the design is solved at: twice as many as the FIRs have bins."""
        return self._designer.frequencies_hz.copy()

    def design(self) -> FilterBank:
        """Return the encoder's FIRs: microphones to AmbiX, or to the ears for a binaural one."""
        return self._designer.encoder_filters

    def decoder(self) -> FilterBank:
        """Return the decoder's FIRs: AmbiX to the ears, or to loudspeakers."""
        return self._designer.decoder_filters(self._designer.playback_decoder, self._designer.hrtf)

    def apply(self, recording: ArrayLike, fs: int | None = None) -> Audio:
        """Encode (sample, microphone) audio, as `design().apply` does."""
        return self.design().apply(recording, fs)

    def spectrum(self, frequencies_hz: ArrayLike | None = None) -> Spectrum:
        """Return the ideal (frequency, output, microphone) encoder, scaled as its FIRs are."""
        spectrum = self._designer.encoder_spectrum(self._axis(frequencies_hz))
        return spectrum if spectrum.shape[1] == 2 else spectrum / n3d_gains(self.order)[:, None]

    def decoder_spectrum(self, frequencies_hz: ArrayLike | None = None) -> Spectrum:
        """Return the ideal (frequency, output, AmbiX channel) decoder."""
        d = self._designer
        spectrum = d.decoder_spectrum(d.playback_decoder, d.hrtf, self._axis(frequencies_hz))
        return spectrum * n3d_gains(self.order)

    def problem(self, frequencies_hz: ArrayLike | None = None) -> Problem:
        """Return what an encoder is given: steering, ears, harmonics and the solver."""
        return self._designer.problem(self._axis(frequencies_hz))

    def responses(
        self, stage: Literal["array", "hrtf"] = "array", directions: Directions | None = None
    ) -> Measurement:
        """Return the array's or the HRTF's impulse responses, for example to save as SOFA."""
        return sampling.sample(
            self._designer, stage, None if directions is None else as_directions(directions)
        )

    def evaluate(
        self,
        *metrics: object,
        orientation: Orientation | None = None,
        hrtf: object = None,
        decoder: object = None,
        ideal: bool = False,
        frequencies_hz: ArrayLike | None = None,
        directions: Directions | None = None,
    ) -> Evaluation:
        """Measure the FIRs between their bins, or the `ideal` spectra.

        The listener may have another `orientation`, `hrtf` and `decoder` than the design had.
        With no metrics named, take those of the comparison report that apply.
        """
        registry = self._designer.registry
        stages = [resolve("metric", metric, registry) for metric in metrics]
        trial = self._trial(orientation, hrtf, decoder, ideal, frequencies_hz, directions)
        return evaluate(trial, stages, registry)

    def _trial(
        self,
        orientation: Orientation | None = None,
        hrtf: object = None,
        decoder: object = None,
        ideal: bool = False,
        frequencies_hz: ArrayLike | None = None,
        directions: Directions | None = None,
    ) -> Trial:
        d = self._designer
        listener = d.hrtf if hrtf is None else resolve("hrtf", hrtf, d.registry)
        if frequencies_hz is None:
            frequencies_hz = evaluation_frequencies(d, listener, ideal)
        return d.trial(
            self._axis(frequencies_hz),
            Orientation() if orientation is None else as_orientation(orientation),
            ideal=ideal,
            hrtf=listener,
            decoder=None if decoder is None else resolve("decoder", decoder, d.registry),
            directions=None if directions is None else as_directions(directions),
        )

    @property
    def _files(self) -> Sequence[Path]:
        stages = (getattr(self._designer, kind) for kind in config.STAGES)
        return [path for stage in stages if stage for path in stage.files]

    def _axis(self, frequencies_hz: ArrayLike | None) -> Real:
        if frequencies_hz is None:
            frequencies_hz = self.frequencies_hz
        axis = read_only(np.atleast_1d(frequencies_hz))
        inside = np.all((axis >= 0) & (axis <= self.fs / 2))
        if axis.ndim != 1 or not axis.size or not inside or np.any(np.diff(axis) <= 0):
            raise InputError(
                "The frequencies do not rise, or are out of range.",
                f"Give rising frequencies from 0 to {self.fs / 2:g} Hz.",
            )
        return axis
