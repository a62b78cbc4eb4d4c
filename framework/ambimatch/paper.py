"""The experiment of Gayer et al. (Forum Acusticum 2025), built on the public API alone."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ambimatch as am

ALPHAS = 1.0, 0.0, 0.5
FIGURES = {"left": "figure.png", "both": "figure_both_ears.png"}
FILES = "errors.csv", *FIGURES.values()

_FREQUENCIES_HZ = np.union1d(np.geomspace(50, 10_000, 93).round(), [100, *250 * 2 ** np.arange(6)])
_CHANNELS = "(0,0)", "(1,-1)", "(1,0)", "(1,1)"
_CURVES = {
    "xi_0_0_db": ("Ambisonics (0,0)", "#0072b2", "-"),
    "xi_1_-1_db": ("Ambisonics (1,−1)", "#e69f00", "-"),
    "xi_1_0_db": ("Ambisonics (1,0)", "#009e73", "-"),
    "xi_1_1_db": ("Ambisonics (1,1)", "#cc79a7", "--"),
    "xi_left_db": ("left ear", "#000000", "-"),
    "xi_right_db": ("right ear", "#999999", "--"),
    "xi_bsm_db": ("plain BSM", "#d55e00", ":"),
}


def setup() -> am.Pipeline:
    """Return the paper's array, head and grid. It states no noise level: this is σn²/σs² = 0.01."""
    grid = am.Directions.t_design(21)
    return am.Pipeline(
        am.use("glasses", series_order=20),
        hrtf=am.use("rigid-sphere", radius_m=0.1, series_order=20),
        encoder="joint",
        decoder="ls",
        snr_db=10 * math.log10(len(grid) / 0.01),
        max_gain_db=None,
        directions=grid,
    )


def reproduce(folder: Path, alphas: Sequence[float] = ALPHAS) -> None:
    """Write the errors, and the figure for one ear and for both, into a folder."""
    paper = setup()
    bsm = paper.replace(encoder="bsm").evaluate(
        "binaural-nmse", ideal=True, frequencies_hz=_FREQUENCIES_HZ
    )
    with (folder / "errors.csv").open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["ears", "alpha", "frequency_hz", *_CURVES])
        for ears, name in FIGURES.items():
            panels = {
                alpha: [*_errors(paper, alpha, ears), bsm["binaural-nmse"].curves["left"]]
                for alpha in alphas
            }
            for alpha, curves in panels.items():
                for hz, *errors in zip(_FREQUENCIES_HZ, *curves, strict=True):
                    table.writerow(
                        [ears, f"{alpha:.10g}", f"{hz:g}", *(f"{e:z.3f}" for e in errors)]
                    )
            _figure(panels, ears).savefig(folder / name, dpi=110)


def _errors(paper: am.Pipeline, alpha: float, ears: str) -> list[am.Real]:
    scores = paper.replace(encoder=am.use("joint", alpha=alpha, ears=ears)).evaluate(
        am.use("ambisonics-nmse", harmonics="complex"),
        "binaural-nmse",
        ideal=True,
        frequencies_hz=_FREQUENCIES_HZ,
    )
    channels = [scores["ambisonics-nmse"].curves[channel] for channel in _CHANNELS]
    return channels + [scores["binaural-nmse"].curves[ear] for ear in ("left", "right")]


def _figure(panels: Mapping[float, Sequence[am.Real]], ears: str) -> Figure:
    figure = Figure(figsize=(7.5, 1 + 2.7 * len(panels)), layout="constrained")
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (alpha, curves) in zip(column, panels.items(), strict=True):
        for curve, (label, colour, dashes) in zip(curves, _CURVES.values(), strict=True):
            axes.semilogx(_FREQUENCIES_HZ, curve, dashes, color=colour, label=label)
        axes.set(title=f"α = {alpha:g}", ylabel="error (dB)", xlim=(50, 10_000), ylim=(-45, 15))
        axes.grid(which="both", alpha=0.25)
    column[-1].set_xticks([100, 1000, 10_000], ["100", "1k", "10k"])
    column[-1].set_xlabel("frequency (Hz)")
    figure.suptitle(
        f"Joint ASM-BSM, designed for {'both ears' if ears == 'both' else 'the left ear'}"
    )
    figure.legend(*column[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
