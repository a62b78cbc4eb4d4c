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
        self._outputs, self._inputs, taps = ir.shape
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
        result = np.empty((len(block), self._outputs), np.float32)
        size, inputs, done = self._partition, self._inputs, 0
        while done < len(block):
            start = self._end
            count = min(len(block) - done, 2 * size - start)
            self._end += count
            self._window[start : self._end] = block[done : done + count]
            self._spectra[:, 0, :inputs] = transform(self._window)
            filtered = np.fft.irfft((self._spectra @ self._kernel)[:, 0], axis=0)
            result[done : done + count] = filtered[start : self._end]
            done += count
            if self._end == 2 * size:
                self._window[:size] = self._window[size:]
                self._window[size:] = 0
                self._spectra[..., inputs:] = self._spectra[..., :-inputs]
                self._end = size
        return result
