"""Filters applied block by block, as an audio callback needs them."""

from itertools import pairwise

from numpy.typing import ArrayLike

from ambimatch import limits
from ambimatch.engine.partitioned import PartitionedConvolver
from ambimatch.engine.rotator import LiveRotator
from ambimatch.errors import InputError
from ambimatch.filters.bank import FilterBank, as_audio, check_chain
from ambimatch.shapes import Audio
from ambimatch.spatial.harmonics import order_of
from ambimatch.spatial.rotation import Orientation


class BlockProcessor:
    """An encoder, a decoder or both, that keep their state from one block to the next.

    It adds no delay to the filters' own `latency`. Blocks may have any length, and the output is
    the same however the input is cut up, but blocks of `block_size` cost least.
    """

    def __init__(self, *filters: FilterBank, block_size: int = 128) -> None:
        if not filters:
            raise InputError("A BlockProcessor has no filters.", "Give an encoder or a decoder.")
        if not 32 <= block_size <= limits.MAX_TAPS:
            raise InputError(
                f"The block size is {block_size}.", f"Choose 32 to {limits.MAX_TAPS} samples."
            )
        for first, second in pairwise(filters):
            check_chain(first, second)
        self.latency = sum(bank.latency for bank in filters)
        self._inputs = filters[0].inputs
        convolvers = [PartitionedConvolver(bank.ir, block_size) for bank in filters]
        # The head turns where the signal is last Ambisonics: before a decoder, or at the end.
        last = filters[-1]
        turn_at = len(filters) - (last.output != "ambix")
        self._before, self._after = convolvers[:turn_at], convolvers[turn_at:]
        order = order_of(last.outputs if last.output == "ambix" else last.inputs)
        turns = "ambix" in (last.input, last.output) and order is not None
        self._rotator = LiveRotator(order or 0, last.fs) if turns else None

    def process(self, block: ArrayLike, orientation: Orientation | None = None) -> Audio:
        """Filter the next (sample, channel) block. The head keeps its orientation until told."""
        audio = as_audio(block, self._inputs)
        if orientation is not None and self._rotator is None:
            raise InputError(
                "These filters do not pass through Ambisonics, so the head cannot turn.",
                "Give the encoder and the decoder as two banks, not fused.",
            )
        for convolver in self._before:
            audio = convolver(audio)
        if self._rotator is not None:
            audio = self._rotator(audio, orientation)
        for convolver in self._after:
            audio = convolver(audio)
        return audio

    def reset(self) -> None:
        """Forget all earlier blocks, and face the front again."""
        for stage in (*self._before, *self._after, self._rotator):
            if stage is not None:
                stage.reset()
