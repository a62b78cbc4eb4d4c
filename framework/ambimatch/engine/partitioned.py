"""The matrix convolver for live audio: uniform partitions, and no latency of its own."""

import numpy as np

from ambimatch.engine.convolver import kernel_spectra, transform
from ambimatch.shapes import Audio, Real


class PartitionedConvolver:
    """Returns each sample's output as soon as that sample arrives.

    A partition that is only partly filled is filtered as it stands, and again when more arrives.
    So blocks of any length work, and those of the partition's length cost least.
    """

    def __init__(self, ir: Real, partition: int) -> None:
        _, self._inputs, taps = ir.shape
        self._partition = partition
        pieces = [ir[..., start : start + partition] for start in range(0, taps, partition)]
        # One product then sums over partitions and inputs alike.
        self._kernel = np.concatenate([kernel_spectra(p, 2 * partition) for p in pieces], axis=1)
        self.reset()

    def reset(self) -> None:
        self._window = np.zeros((2 * self._partition, self._inputs), np.float32)
        self._spectra = np.zeros((self._partition + 1, 1, self._kernel.shape[1]), np.complex64)
        self._end = self._partition

    def __call__(self, block: Audio) -> Audio:
        room = 2 * self._partition - self._end
        if len(block) <= room:
            return self._within_partition(block)
        pieces = np.split(block, range(room, len(block), self._partition))
        return np.concatenate([self._within_partition(piece) for piece in pieces])

    def _within_partition(self, block: Audio) -> Audio:
        size, inputs, start = self._partition, self._inputs, self._end
        end = self._end = start + len(block)
        self._window[start:end] = block
        transform(self._window, out=self._spectra[:, 0, :inputs])
        filtered = np.fft.irfft((self._spectra @ self._kernel)[:, 0], axis=0)
        if end == 2 * size:
            self._window[:size] = self._window[size:]
            # Moving everything on by one partition also spills into each bin's newest slot,
            # which the next block overwrites.
            flat = self._spectra.reshape(-1)
            flat[inputs:] = flat[:-inputs]
            self._window[size:], self._end = 0, size
        return np.asarray(filtered[start:end], np.float32)
