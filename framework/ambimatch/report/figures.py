"""The report's figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.projections.polar import PolarAxes

from ambimatch.pipeline.drawing import draw_curves, line_style
from ambimatch.pipeline.evaluation import Evaluation
from ambimatch.report.results import RING_DEG, TRADE_OFFS, Patterns

_IDEAL: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.2}


def error_curves(results: Mapping[str, Evaluation], metrics: Sequence[str]) -> Figure | None:
    """Draw each metric's first curve, for each encoder that has it."""
    panels = {
        metric: {name: e[metric] for name, e in results.items() if metric in e and e[metric].curves}
        for metric in metrics
    }
    if not (panels := {metric: scores for metric, scores in panels.items() if scores}):
        return None
    figure, grid = _panels(len(panels), list(results))
    for axes, (metric, scores) in zip(grid, panels.items(), strict=True):
        curves = {n: (s.frequencies_hz, next(iter(s.curves.values()))) for n, s in scores.items()}
        draw_curves(axes, curves, metric, next(iter(scores.values())).unit, list(results))
    return figure


def yaw_curves(results: Mapping[str, Sequence[Evaluation]]) -> Figure | None:
    metrics = list(dict.fromkeys(m for turns in results.values() for e in turns[1:] for m in e))
    if not metrics:
        return None
    figure, grid = _panels(len(metrics), list(results))
    for axes, metric in zip(grid, metrics, strict=True):
        for index, turns in enumerate(results.values()):
            if metric in turns[0]:
                yaws, values = zip(
                    *sorted((e.orientation.yaw_deg, e[metric].value) for e in turns), strict=True
                )
                axes.plot(yaws, values, marker="o", markersize=4, **line_style(index))
                axes.set(ylabel=turns[0][metric].unit, xticks=yaws)
        axes.set(title=metric, xlabel="head yaw (degrees)")
        axes.grid(alpha=0.3)
    return figure


def trade_off(
    results: Mapping[str, Mapping[float, Evaluation]], names: Sequence[str]
) -> Figure | None:
    results = {
        n: r for n, r in results.items() if r and "ambisonics-nmse" in next(iter(r.values()))
    }
    if not results:
        return None
    palette = list(dict.fromkeys([*names, *results]))
    figure, grid = _panels(2, palette, shown=list(results), height=4)
    for axes, (title, (across, up)) in zip(grid, TRADE_OFFS.items(), strict=True):
        points = {n: np.array([(e[across].value, e[up].value) for e in by_alpha.values()])
                  for n, by_alpha in results.items()}  # fmt: skip
        span = np.ptp(np.concatenate(list(points.values())), axis=0) + 1e-9
        labelled: list[np.ndarray] = []
        for name, line in points.items():
            style = line_style(palette.index(name))
            axes.plot(*line.T, marker="o", markersize=4, **style)
            for alpha, point in zip(results[name], line, strict=True):
                if all(np.any(np.abs(point - other) / span > [0.1, 0.06]) for other in labelled):
                    labelled.append(point)
                    text = {"textcoords": "offset points", "fontsize": 8, "color": style["color"]}
                    axes.annotate(f"{alpha:g}", tuple(point), xytext=(4, 4), **text)
        band = next(iter(next(iter(next(iter(results.values())).values()))[up].summary))
        axes.set(title=f"{title}, {band}", xlabel="ambisonics-nmse (dB)", ylabel=f"{up} (dB)")
        axes.margins(0.1)
        axes.grid(alpha=0.3)
    return figure


def directivities(patterns: Patterns, names: Sequence[str]) -> Figure:
    rows, columns = len(patterns.ideal), len(patterns.frequencies_hz)
    figure = Figure(figsize=(10, 0.6 + 2.4 * rows), layout="constrained")
    angles = np.radians(RING_DEG)
    for row, (label, ideal) in enumerate(patterns.ideal.items()):
        for column, hz in enumerate(patterns.frequencies_hz):
            axes = figure.add_subplot(rows, columns, row * columns + column + 1, polar=True)
            assert isinstance(axes, PolarAxes)
            for name, achieved in patterns.achieved[label].items():
                axes.plot(angles, achieved[column], linewidth=1.1, **line_style(names.index(name)))
            axes.plot(angles, ideal[column], **_IDEAL)
            axes.set_theta_zero_location("N")
            axes.set_xticks(np.radians([0, 90, 180, 270]), ["", "L", "", "R"], fontsize=8)
            axes.tick_params(pad=-3)
            axes.set(yticklabels=[], rmin=0)
            axes.set_title(f"{label}, {hz:g} Hz", fontsize=10)
            axes.grid(alpha=0.3)
    _legend(figure, names, names, ideal=True)
    return figure


def _panels(
    count: int, names: Sequence[str], shown: Sequence[str] | None = None, height: float = 3.1
) -> tuple[Figure, list[Axes]]:
    rows, columns = -(-count // 2), min(count, 2)
    figure = Figure(figsize=(10, 0.5 + height * rows), layout="constrained")
    _legend(figure, names, shown or names)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _legend(
    figure: Figure, palette: Sequence[str], shown: Sequence[str], ideal: bool = False
) -> None:
    lines = [Line2D([], [], **line_style(palette.index(name))) for name in shown]
    labels = ["".join(c if c.isprintable() else " " for c in name[:60]) for name in shown]
    if ideal:
        lines, labels = [*lines, Line2D([], [], **_IDEAL)], [*labels, "ideal"]
    columns = max(1, min(6, 110 // (max(map(len, labels)) + 6)))
    figure.legend(lines, labels, loc="outside upper center", ncols=columns, frameon=False)
