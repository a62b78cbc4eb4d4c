"""Filters as plain arrays, with what is needed to use them."""

import json
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

import ambimatch as am


@dataclass(frozen=True)
class NumPy:
    """An .npz file with ir (output, input, tap), fs, latency, input, output and provenance."""

    def __call__(self, filters: am.FilterBank, folder: Path, stem: str) -> None:
        np.savez(data := BytesIO(), **_variables(filters))
        (folder / f"{stem}.npz").write_bytes(data.getvalue())


@dataclass(frozen=True)
class Matlab:
    """A .mat file with the same variables as npz."""

    def __call__(self, filters: am.FilterBank, folder: Path, stem: str) -> None:
        from scipy.io import savemat

        # MATLAB would round every result of arithmetic with an integer.
        doubles = {"fs": float(filters.fs), "latency": float(filters.latency)}
        savemat(folder / f"{stem}.mat", _variables(filters) | doubles)


def _variables(filters: am.FilterBank) -> dict[str, Any]:
    names = "ir", "fs", "latency", "input", "output"
    provenance = json.dumps(dict(filters.provenance), default=str)
    return {name: getattr(filters, name) for name in names} | {"provenance": provenance}
