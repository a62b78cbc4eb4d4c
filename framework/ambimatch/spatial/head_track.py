"""A head's orientation over time."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ambimatch.errors import InputError
from ambimatch.shapes import Real, read_only
from ambimatch.spatial.rotation import SENSES

if TYPE_CHECKING:
    from scipy.spatial.transform import Slerp

_SHORTEST_FULL_TURN_S = 0.5


@dataclass(frozen=True, eq=False, init=False)
class HeadTrack:
    """Orientations at increasing times, as `time_s` and (K, 3) `angles_deg`: yaw, pitch, roll.

    Between two times the head takes the shortest way, so angles may wrap. Only a step of 360
    degrees or more that takes at least half a second is a full turn. Before the first time and
    after the last, the head is still.
    """

    time_s: Real
    angles_deg: Real

    def __init__(
        self,
        time_s: ArrayLike,
        yaw_deg: ArrayLike,
        pitch_deg: ArrayLike = 0.0,
        roll_deg: ArrayLike = 0.0,
    ) -> None:
        remedy = "Give finite, increasing times, and one angle of each kind for each time."
        try:
            rows = np.column_stack(np.broadcast_arrays(time_s, yaw_deg, pitch_deg, roll_deg))
            rows = rows.astype(float)
        except ValueError as error:
            raise InputError("The head track's columns do not fit together.", remedy) from error
        if rows.shape[1:] != (4,) or not rows.size or not np.isfinite(rows).all():
            raise InputError("The head track is empty, misshapen or not finite.", remedy)
        if np.any(np.diff(rows[:, 0]) <= 0):
            raise InputError("The head track's times do not increase.", remedy)
        object.__setattr__(self, "time_s", read_only(rows[:, 0]))
        object.__setattr__(self, "angles_deg", read_only(rows[:, 1:]))

    def at(self, time_s: ArrayLike) -> Real:
        """Return (K, 3) rows of yaw, pitch and roll at K times."""
        times = np.clip(np.atleast_1d(time_s), self.time_s[0], self.time_s[-1])
        if len(self.time_s) == 1:
            return np.repeat(self.angles_deg, len(times), axis=0)
        with warnings.catch_warnings():
            # Looking straight up, many angles give the same orientation. Any of them will do.
            warnings.filterwarnings("ignore", "Gimbal lock")
            return np.asarray(self._path(times).as_euler("ZYX", degrees=True) * SENSES)

    @cached_property
    def _path(self) -> "Slerp":
        from scipy.spatial.transform import Rotation, Slerp

        steps = np.abs(np.diff(self.angles_deg, axis=0)).max(axis=1)
        full_turn = (steps >= 360) & (np.diff(self.time_s) >= _SHORTEST_FULL_TURN_S)
        # Interpolation takes the short way, so long ways get points in between.
        between = [
            np.linspace(self.time_s[i], self.time_s[i + 1], min(int(steps[i] // 90), 10_000) + 2)
            for i in np.flatnonzero(full_turn | (steps == 180))
        ]
        times = np.unique(np.concatenate([self.time_s, *between]))
        angles = np.column_stack([np.interp(times, self.time_s, a) for a in self.angles_deg.T])
        return Slerp(times, Rotation.from_euler("ZYX", angles * SENSES, degrees=True))
