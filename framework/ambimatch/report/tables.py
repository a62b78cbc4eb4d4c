"""The report's numbers as CSV and JSON."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ambimatch.pipeline.evaluation import Evaluation

FILES = "summary.csv", "curves.csv", "alpha.csv", "results.json"
_FIGURE_COLUMNS = "metric", "figure", "value", "unit"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_tables(
    folder: Path,
    by_yaw: Mapping[str, Sequence[Evaluation]],
    by_alpha: Mapping[str, Mapping[float, Evaluation]],
    designs: Mapping[str, Any],
    listener: Mapping[str, Any],
) -> None:
    turned = [(name, e.orientation.yaw_deg, e) for name, turns in by_yaw.items() for e in turns]
    weighted = [(name, alpha, e) for name, runs in by_alpha.items() for alpha, e in runs.items()]
    _write_csv(folder / "summary.csv", ("encoder", "yaw_deg", *_FIGURE_COLUMNS), _figures(turned))
    _write_csv(folder / "alpha.csv", ("encoder", "alpha", *_FIGURE_COLUMNS), _figures(weighted))
    _write_csv(
        folder / "curves.csv",
        ("encoder", "metric", "curve", "frequency_hz", "value", "unit"),
        (
            (name, metric, label, hz, value, score.unit)
            for name, turns in by_yaw.items()
            for metric, score in turns[0].items()
            for label, curve in score.curves.items()
            for hz, value in zip(score.frequencies_hz, curve, strict=True)
        ),
    )
    document = {
        "designs": designs,
        "listener": listener,
        "by_yaw": [{"encoder": n, "yaw_deg": y, "scores": _scores(e, not y)} for n, y, e in turned],
        "by_alpha": [{"encoder": n, "alpha": a, "scores": _scores(e)} for n, a, e in weighted],
    }
    (folder / "results.json").write_text(json.dumps(document) + "\n", encoding="utf-8")


def _figures(runs: Iterable[tuple[str, float, Evaluation]]) -> Iterator[tuple[Any, ...]]:
    for name, setting, evaluation in runs:
        for metric, score in evaluation.items():
            for figure, value in score.summary.items():
                yield name, setting, metric, figure, value, score.unit


def _scores(evaluation: Evaluation, with_curves: bool = False) -> dict[str, Any]:
    scores: dict[str, Any] = {}
    for metric, score in evaluation.items():
        scores[metric] = {"unit": score.unit, "summary": dict(score.summary)}
        if with_curves and score.curves:
            scores[metric]["frequencies_hz"] = score.frequencies_hz.round(2).tolist()
            scores[metric]["curves"] = {k: c.round(4).tolist() for k, c in score.curves.items()}
    return scores


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        table = csv.writer(file)
        table.writerow(header)
        table.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    if not isinstance(value, str):
        return f"{value:.6g}"
    return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
