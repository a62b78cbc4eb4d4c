"""Everything that a comparison measures."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ambimatch.design.trial import NeedsAmbisonics
from ambimatch.errors import InputError
from ambimatch.pipeline.evaluation import Evaluation
from ambimatch.pipeline.pipeline import Pipeline
from ambimatch.plugin.stage import Stage, use
from ambimatch.shapes import Audio, Real
from ambimatch.spatial.directions import Directions
from ambimatch.spatial.rotation import Orientation
from ambimatch.workflows.simulation import simulate
from ambimatch.workflows.sweep import sweep

RING_DEG = np.arange(0, 361, 3)
TURNING_METRICS = "binaural-magnitude", "diffuse-level", "ild", "itd"
TRADE_OFFS = {
    "Low band": ("ambisonics-nmse", "binaural-nmse"),
    "High band": ("ambisonics-nmse (2)", "binaural-magnitude"),
}
_PATTERN_HZ = np.array([500.0, 1500, 4000, 8000])


@dataclass(frozen=True)
class Patterns:
    """Magnitudes round the horizon, as (frequency, azimuth), by row and then by encoder."""

    frequencies_hz: Real
    ideal: Mapping[str, Real]
    achieved: Mapping[str, Mapping[str, Real]]


def against_yaw(
    pipelines: Mapping[str, Pipeline],
    metrics: Sequence[object],
    yaws_deg: Sequence[float],
    hrtf: Stage,
    decoders: Mapping[str, Stage],
) -> dict[str, list[Evaluation]]:
    """Return each encoder's evaluations: facing the front first, then at the other yaws."""
    turned = [Orientation(float(yaw)) for yaw in dict.fromkeys(yaws_deg) if yaw]
    results = {}
    for name, pipeline in pipelines.items():
        listener: dict[str, Any] = {"hrtf": hrtf, "decoder": decoders[name]}
        runs = (metrics, [Orientation()]), (metrics or TURNING_METRICS, turned)
        results[name] = [
            evaluation
            for chosen, heads in runs
            for evaluation in sweep({0: pipeline}, *chosen, orientations=heads, **listener)[0]
        ]
    return results


def against_alpha(
    pipelines: Mapping[str, Pipeline],
    alphas: Sequence[float],
    hrtf: Stage,
    decoders: Mapping[str, Stage],
) -> dict[str, dict[float, Evaluation]]:
    """Vary α in the encoders that have one, or else in the paper's."""
    weighted = {name: p for name, p in pipelines.items() if p._designer.encoder.takes("alpha")}
    first = next(iter(pipelines))
    metrics = "ambisonics-nmse", use("ambisonics-nmse", low_hz=1500, high_hz=16_000)
    results = {}
    for name, pipeline in (
        weighted or {"joint": pipelines[first].replace(encoder="joint")}
    ).items():
        variants = {}
        for alpha in alphas:
            with suppress(InputError):  # A third party's α may have a narrower range.
                encoder = pipeline._designer.encoder.with_options(alpha=alpha)
                variants[alpha] = pipeline.replace(encoder=encoder)
        listener: dict[str, Any] = {"hrtf": hrtf, "decoder": decoders.get(name, decoders[first])}
        found = sweep(variants, *metrics, "binaural-nmse", "binaural-magnitude", **listener)
        results[name] = {alpha: evaluations[0] for alpha, evaluations in found.items()}
    return results


def patterns(
    pipelines: Mapping[str, Pipeline], hrtf: Stage, decoders: Mapping[str, Stage]
) -> Patterns:
    top_hz = min(pipeline.fs for pipeline in pipelines.values()) / 2
    frequencies_hz, ring = _PATTERN_HZ[top_hz > _PATTERN_HZ], Directions.from_degrees(RING_DEG, 0)
    ideal: dict[str, Real] = {}
    achieved: dict[str, dict[str, Real]] = {}
    for name, pipeline in pipelines.items():
        trial = pipeline._trial(None, hrtf, decoders[name], False, frequencies_hz, ring)
        rows = {"left ear": (trial.wanted[:, 0], trial.heard[:, 0])}
        with suppress(NeedsAmbisonics):
            for label, channel in {"W": 0, "X": 3, "Y": 1}.items():
                if channel < trial.encoded.shape[1]:
                    rows[label] = trial.problem.harmonics[channel], trial.encoded[:, channel]
        for label, (wanted, got) in rows.items():
            ideal[label] = np.broadcast_to(np.abs(wanted), got.shape)
            achieved.setdefault(label, {})[name] = np.abs(got)
    return Patterns(frequencies_hz, ideal, achieved)


def renditions(
    pipelines: Mapping[str, Pipeline],
    scene: tuple[Audio, Directions],
    hrtf: Stage,
    decoders: Mapping[str, Stage],
) -> list[tuple[str, Audio]]:
    """Return the scene at the listener's own ears, then through each array and encoder."""
    listener = next(iter(pipelines.values())).replace(hrtf=hrtf)
    sounds = [("reference", simulate(listener, *scene, stage="hrtf"))]
    for name, pipeline in pipelines.items():
        filters = pipeline.design()
        if filters.output == "ambix":
            filters = filters.then(pipeline._designer.decoder_filters(decoders[name], hrtf))
        sounds.append((name, filters.apply(simulate(pipeline, *scene))))
    return sounds
