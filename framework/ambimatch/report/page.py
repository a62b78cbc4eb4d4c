"""The report as one HTML file that needs nothing else."""

import base64
import warnings
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np
import soundfile
from matplotlib.figure import Figure

from ambimatch.pipeline.evaluation import Evaluation
from ambimatch.shapes import Audio


def write_page(
    path: Path,
    *,
    front: Mapping[str, Evaluation],
    metrics: Mapping[str, str],
    figures: Mapping[str, Figure | None],
    sounds: Sequence[tuple[str, Audio]],
    fs: int,
    **texts: Any,
) -> None:
    """Write the page. `metrics` maps each metric's name to what it measures."""
    rows = []
    for metric, meaning in metrics.items():
        scores = [evaluation.get(metric) for evaluation in front.values()]
        example = next(score for score in scores if score)
        cells = [f"{s.value:z.{0 if abs(s.value) >= 100 else 2}f}" if s else "n/a" for s in scores]
        figure = next(iter(example.summary))
        rows.append((metric, meaning, ", ".join(filter(None, (example.unit, figure))), cells))
    # One gain for all, so that a dull encoder also sounds as quiet as it is.
    gain = 0.9 / max(1e-9, *(float(np.abs(sound).max(initial=0)) for _, sound in sounds))
    templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True)
    page = templates.get_template("report.html").render(
        encoders=list(front),
        rows=rows,
        images={name: _svg(figure) for name, figure in figures.items() if figure},
        sounds=[(name, _wav(gain * sound, fs)) for name, sound in sounds],
        version=version("ambimatch"),
        **texts,
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _svg(figure: Figure) -> str:
    data = BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The browser draws the text, in its own fonts.
        figure.savefig(data, format="svg", metadata={"Creator": None, "Date": None})
    return _data_uri("image/svg+xml", data)


def _wav(sound: Audio, fs: int) -> str:
    data = BytesIO()
    soundfile.write(data, sound, fs, "PCM_16", format="WAV")
    return _data_uri("audio/wav", data)


def _data_uri(media_type: str, data: BytesIO) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data.getvalue()).decode()}"
