"""Tables of a head's orientation over time."""

from pathlib import Path

import numpy as np

from ambimatch.errors import InputError, warn
from ambimatch.files.paths import PathLike
from ambimatch.files.table import ANGLE_UNITS, TIME_UNITS, read_table
from ambimatch.spatial.head_track import HeadTrack

COLUMNS = {"time": TIME_UNITS} | dict.fromkeys(("yaw", "pitch", "roll"), ANGLE_UNITS)
_EXAMPLE = "time_s,yaw_deg (and pitch_deg,roll_deg if you have them)"


def read_head_track(path: PathLike) -> HeadTrack:
    """Read a table with the columns time_s and yaw_deg, and optionally pitch_deg and roll_deg."""
    table = read_table(Path(path), COLUMNS, _EXAMPLE)
    if not table.has("time", "yaw"):
        raise InputError(
            f"{path} is not a head track. Its columns are: {', '.join(table.header)}.",
            f"Use {_EXAMPLE}.",
        )
    for heading in table.near_misses():
        warn(f'{path}: the column "{heading}" is ignored. Only yaw, pitch and roll are read.')
    angles = [name for name in ("yaw", "pitch", "roll") if table.has(name)]
    values = table.numbers("time", *angles)
    steps = np.diff(values[:, 0], append=np.inf)
    if steps.min() < 0:
        raise InputError(
            f"{path}, line {table.rows[int(np.argmax(steps < 0)) + 1].line}: the time goes back.",
            "Sort the rows by time.",
        )
    # Of two rows at one time, the second takes over just after the first.
    time = values[:, 0].copy()
    time[steps == 0] -= 1e-6
    last = np.diff(time, append=np.inf) > 0
    columns = {f"{name}_deg": values[last, i + 1] for i, name in enumerate(angles)}
    return HeadTrack(time[last], **columns)
