"""Ambisonics signals turned with a moving head, free of clicks."""

from collections.abc import Iterable, Iterator

import numpy as np

from ambimatch.shapes import Audio
from ambimatch.spatial.head_track import HeadTrack
from ambimatch.spatial.rotation import Orientation, as_orientation, rotations

_FADE_S = 256 / 48_000
_KNOT_SPACING_S = 128 / 48_000
_MATRIX_VALUES = 2**20


def follow_track(blocks: Iterable[Audio], track: HeadTrack, order: int, fs: int) -> Iterator[Audio]:
    """Turn a stream by a head track, fading between exact rotations some 3 ms apart."""
    hop = max(16, round(_KNOT_SPACING_S * fs))
    fade = (np.arange(hop, dtype=np.float32) / hop)[:, None]
    longest = hop * max(1, _MATRIX_VALUES // (order + 1) ** 4)
    position = 0
    for whole in blocks:
        for start in range(0, len(whole), longest):
            block = whole[start : start + longest]
            first, lead = divmod(position, hop)
            spans = np.pad(block, ((lead, -(lead + len(block)) % hop), (0, 0)))
            spans = spans.reshape(-1, hop, block.shape[1])
            knots_s = (first + np.arange(len(spans) + 1)) * hop / fs
            matrices = rotations(order, track.at(knots_s)).swapaxes(1, 2).astype(np.float32)
            turned = spans @ matrices[:-1] + fade * (spans @ np.diff(matrices, axis=0))
            yield turned.reshape(-1, block.shape[1])[lead : lead + len(block)]
            position += len(block)


class LiveRotator:
    """Fades to each new orientation over some 5 ms, however short or long the blocks are."""

    def __init__(self, order: int, fs: int) -> None:
        self._order = order
        length = max(16, round(_FADE_S * fs))
        ramp = np.linspace(1, 0, length + 1, dtype=np.float32)
        self._to_go = np.repeat(ramp[:, None], (order + 1) ** 2, axis=1)
        Orientation().rotation(order)  # Fills the tables here, not in the audio callback.
        self.reset()

    def reset(self) -> None:
        self._orientation = Orientation()
        self._target = np.eye((self._order + 1) ** 2, dtype=np.float32)
        self._offset = np.zeros_like(self._target)
        self._faded = len(self._to_go) - 1
        self._started = False

    def __call__(self, block: Audio, orientation: Orientation | None) -> Audio:
        if orientation is not None and orientation != self._orientation:
            present = self._target + self._to_go[self._faded, 0] * self._offset
            self._orientation = as_orientation(orientation)
            self._target = orientation.rotation(self._order).T.astype(np.float32)
            if self._started:
                self._offset, self._faded = present - self._target, 0
        self._started |= len(block) > 0
        turned: Audio = block.dot(self._target)
        if len(to_go := self._to_go[self._faded + 1 :][: len(block)]):
            turned[: len(to_go)] += to_go * block[: len(to_go)].dot(self._offset)
            self._faded += len(to_go)
        return turned
