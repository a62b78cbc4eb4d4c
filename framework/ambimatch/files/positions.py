"""Tables of where microphones and loudspeakers are."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ambimatch import limits
from ambimatch.errors import InputError, warn
from ambimatch.files.paths import PathLike
from ambimatch.files.table import ANGLE_UNITS, LENGTH_UNITS, Table, read_table
from ambimatch.shapes import Real
from ambimatch.spatial.directions import unit_vectors

COLUMNS = dict.fromkeys(("x", "y", "z", "radius"), LENGTH_UNITS) | dict.fromkeys(
    ("azimuth", "elevation", "colatitude"), ANGLE_UNITS
)
_EXAMPLE = "x_m,y_m,z_m or azimuth_deg,elevation_deg,radius_m"
_NUMBERING = re.compile(
    r"(ch|chan|channel|mic|microphone|capsule|speaker)?[\W_]*(id|index|no|nr|num|number)?\W*", re.I
)
_SMALLEST_ARRAY_M, _LARGEST_ARRAY_M = 0.002, 1.0


def read_positions(source: PathLike | ArrayLike) -> Real:
    """Return (microphone, 3) positions in metres, from a table or from rows of x, y and z."""
    if isinstance(source, str | os.PathLike):
        table = _read(Path(source))
        name, positions = str(table.path), _points(table, radius_needed=True)
    else:
        name, positions = "The list of positions", np.zeros(0)
        with suppress(TypeError, ValueError):
            positions = np.asarray(source, dtype=float)
        if positions.shape[1:] != (3,) or not positions.size or not np.isfinite(positions).all():
            raise InputError(f"{name} is not rows of three numbers.", "Give x, y, z in metres.")
    limits.MICROPHONES.check(len(positions), f"{name} has")
    extent = np.linalg.norm(positions, axis=1).max()
    if extent > _LARGEST_ARRAY_M or 0 < extent < _SMALLEST_ARRAY_M:
        raise InputError(
            f"{name} puts the farthest microphone {extent:.3g} m from the centre, so the unit is "
            "evidently wrong.",
            "Name the columns' true unit (_m, _cm or _mm), and measure from the array's centre. "
            "Arrays may reach from 2 mm to 1 m.",
        )
    return positions


def read_layout(path: PathLike) -> Real:
    """Return (channel, 3) positions of loudspeakers. With no radius in the table, it is 1.

    The row of a channel named LFE is zero.
    """
    table = _read(Path(path))
    placed = np.array(
        [not any(re.fullmatch(r"lfe ?\d?", cell.lower()) for cell in r.cells) for r in table.rows]
    )
    points = np.zeros((len(placed), 3))
    rows = [row for row, keep in zip(table.rows, placed, strict=True) if keep]
    points[placed] = _points(replace(table, rows=rows), radius_needed=False)
    for row, point, keep in zip(table.rows, points, placed, strict=True):
        if keep and not point.any():
            raise InputError(
                f"{path}, line {row.line} is at the centre, so it has no direction.",
                "Give its position, or name it LFE.",
            )
    return points


def _read(path: Path) -> Table:
    table = read_table(path, COLUMNS, _EXAMPLE)
    for index, heading in enumerate(table.header):
        if _NUMBERING.fullmatch(heading):
            cells = ["".join(row.cells[index : index + 1]) for row in table.rows]
            if all(map(str.isdecimal, cells)) and cells != sorted(cells, key=int):
                warn(
                    f'{path}: the column "{heading}" is out of order and is ignored. '
                    "Row 1 is channel 1, so sort the rows if that is not what you mean."
                )
    return table


def _points(table: Table, radius_needed: bool) -> Real:
    polar = table.has("azimuth", "elevation") or table.has("azimuth", "colatitude")
    polar = (polar and table.has("radius")) or (table.has("azimuth") and not radius_needed)
    if table.has("x", "y", "z"):
        points = table.numbers("x", "y", "z")
        if polar and table.has("radius"):
            mismatch = np.linalg.norm(points - _from_angles(table), axis=1)
            if mismatch.max() > 0.05 * np.abs(points).max():
                raise InputError(
                    f"{table.path}, line {table.rows[int(mismatch.argmax())].line}: x, y and z "
                    "disagree with the angles and the radius.",
                    "Keep only the columns that are right.",
                )
        return points
    if polar:
        return _from_angles(table)
    raise InputError(
        f"{table.path} does not have the columns that fix a position. It has: "
        f"{', '.join(filter(None, table.header))}.",
        f"Use {_EXAMPLE}. For a flat array, add a column of zeros.",
    )


def _from_angles(table: Table) -> Real:
    vertical = [name for name in ("elevation", "colatitude") if table.has(name)]
    names = ["azimuth", *vertical, *(["radius"] if table.has("radius") else [])]
    column = dict(zip(names, table.numbers(*names).T, strict=True))
    ranges = {"azimuth": (-720, 720), "elevation": (-90, 90), "colatitude": (0, 180)}
    for name, values in column.items():
        low, high = ranges.get(name, (0, np.inf))
        slack = 0 if name == "radius" else 0.5  # Rounded radians overshoot a little.
        if (outside := np.flatnonzero((values < low - slack) | (values > high + slack))).size:
            raise InputError(
                f"{table.path}, line {table.rows[outside[0]].line}: the {name} is "
                f"{values[outside[0]]:g}, outside {low} to {high}.",
                "Check the column's unit. Elevation counts up from the horizon, and colatitude "
                "down from the top.",
            )
    angles = np.abs([column[name] for name in ("azimuth", *vertical)])
    if len(table.rows) > 1 and 0 < angles.max() < 6.3:
        raise InputError(
            f"{table.path}: no angle exceeds {angles.max():.3g} degrees, so they are evidently "
            "radians.",
            "End the columns' names in _rad, or give x, y and z.",
        )
    elevation = column.get("elevation", 90 - column.get("colatitude", np.array(90.0)))
    if len(vertical) == 2 and np.abs(elevation + column["colatitude"] - 90).max() > 1:
        raise InputError(
            f"{table.path}: the elevations and the colatitudes disagree.", "Keep the right column."
        )
    return unit_vectors(column["azimuth"], elevation) * np.reshape(column.get("radius", 1), (-1, 1))
