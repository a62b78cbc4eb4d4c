"""The little of the WAV format that libsndfile does wrongly for Ambisonics, or slowly.

It labels four channels of RF64 as quad loudspeakers, stamps each float file with the time, and
spends longer on 24-bit samples than the convolver does.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ambimatch.shapes import Audio

LARGEST_RIFF_BYTES = 2**32 - 2
_FLOAT, _EXTENSIBLE = 3, 0xFFFE
_FLOAT_GUID = bytes.fromhex("03000000 0000 1000 8000 00aa00389b71")
_SEE_DS64 = 0xFFFFFFFF


def data_chunk(path: Path) -> tuple[int, int] | None:
    """Return where a little-endian WAV or RF64 file's samples start, and their declared bytes."""
    large = None
    with path.open("rb") as file:
        if file.read(12)[:4] not in (b"RIFF", b"RF64"):
            return None
        while len(header := file.read(8)) == 8:
            name, size = struct.unpack("<4sI", header)
            if name == b"data":
                return file.tell(), size if large is None else large
            following = file.tell() + size + size % 2
            if name == b"ds64":
                large = int.from_bytes(file.read(16)[8:], "little")
            file.seek(following)
    return None


def read_24_bit(path: Path, offset: int, channels: int, frames: int, step: int) -> Iterator[Audio]:
    # Each sample is read as four bytes, together with the one before it, which is masked off.
    buffer = np.zeros(1 + 3 * channels * min(step, frames), np.uint8)
    with path.open("rb") as file:
        file.seek(offset)
        for start in range(0, frames, step):
            wanted = 3 * channels * min(step, frames - start)
            count = file.readinto(buffer[1 : 1 + wanted].data) // (3 * channels) * channels
            words = np.ndarray(count, "<i4", buffer, strides=3).copy()
            words &= -256
            block = words.astype(np.float32)
            block *= 2.0**-31
            yield block.reshape(-1, channels)


@contextmanager
def float_writer(
    path: Path, fs: int, channels: int, *, rf64: bool = False
) -> Iterator[Callable[[Audio], object]]:
    """Give a function that appends audio. The file is WAV, or RF64 if it has outgrown that."""
    with path.open("wb") as file:
        start = file.write(_header(fs, channels, 0, rf64))
        yield lambda block: file.write(np.ascontiguousarray(block, "<f4").data)
        size = file.tell() - start
        file.seek(0)
        file.write(_header(fs, channels, size, rf64 or start + size - 8 > LARGEST_RIFF_BYTES))


def _header(fs: int, channels: int, size: int, rf64: bool) -> bytes:
    def chunk(name: bytes, body: bytes) -> bytes:
        return name + struct.pack("<I", len(body)) + body

    frame = 4 * channels
    # After the valid bits comes the loudspeaker mask, which must be 0.
    extension = struct.pack("<HI", 32, 0) + _FLOAT_GUID if channels > 2 else b""
    tag = _EXTENSIBLE if extension else _FLOAT
    layout = struct.pack("<HHIIHHH", tag, channels, fs, fs * frame, frame, 32, len(extension))
    rest = chunk(b"fmt ", layout + extension)
    rest += chunk(b"fact", struct.pack("<I", _SEE_DS64 if rf64 else size // frame))
    rest += b"data" + struct.pack("<I", _SEE_DS64 if rf64 else size)
    total = 4 + 36 + len(rest) + size
    if rf64:
        sizes = chunk(b"ds64", struct.pack("<QQQI", total, size, size // frame, 0))
        return b"RF64" + struct.pack("<I", _SEE_DS64) + b"WAVE" + sizes + rest
    return b"RIFF" + struct.pack("<I", total) + b"WAVE" + chunk(b"JUNK", bytes(28)) + rest
