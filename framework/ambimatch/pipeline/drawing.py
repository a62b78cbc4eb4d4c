"""The look that all plots share."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ambimatch.shapes import Real

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000", "#999999")
_DASHES = ("-", "--", ":", "-.")


def plain_text() -> AbstractContextManager[Any]:
    """Keep Matplotlib from reading a name with dollar signs as mathematics."""
    return matplotlib.rc_context(
        {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}
    )


def line_style(index: int) -> dict[str, Any]:
    dashes = _DASHES[index // len(COLOURS) % len(_DASHES)]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes}


def draw_curves(
    axes: Axes,
    curves: Mapping[str, tuple[Real, Real]],
    title: str,
    unit: str,
    palette: Sequence[str] | None = None,
) -> None:
    """Draw curves over frequency. A `palette` of labels fixes their colours, and has no legend."""
    labels = list(palette or curves)
    lines = [
        axes.semilogx(x, y, **line_style(labels.index(label)))[0]
        for label, (x, y) in curves.items()
    ]
    axes.set(title=title, xlabel="frequency (Hz)", ylabel=unit)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda hz, _: f"{hz / 1000:g}k" if hz >= 1000 else f"{hz:g}")
    )
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    if palette is None and len(lines) <= 12:
        axes.legend(lines, labels, fontsize="small", ncols=1 + len(lines) // 6)
