"""Whether an audio file is as long as its header says. libsndfile reads on regardless."""

import os
import re
import struct
from pathlib import Path

from ambimatch.errors import InputError
from ambimatch.files import riff

RECOVER = "Copy it again, or save what is left of it with an audio editor."

# The log has room for only the first chunks, so these are sizes that come first.
_PROMISED_AND_FOUND = re.compile(
    r"^\s*(?:FORM|RIFX|riff|Data Size)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE
)
# What programs that write to a pipe leave where the size belongs.
_PLACEHOLDERS = range(0x7FFF0000, 0x80001000), range(0xFFFF0000, 0x100001000)
_SLACK_BYTES = 8


def check_length(path: Path, container: str, frames: int, log: str) -> None:
    size = path.stat().st_size
    cut = "lacks an end-of-stream bit" in log or any(
        _falls_short(int(promised), int(found), _SLACK_BYTES)
        for promised, found in _PROMISED_AND_FOUND.findall(log)
    )
    if chunk := riff.data_chunk(path):
        offset, declared = chunk
        cut |= _falls_short(declared, size - offset)
        # Some empty headers libsndfile mends by itself.
        if (declared or not frames) and _samples_follow(path, offset + declared + declared % 2):
            raise InputError(
                f"{path} holds more audio than its header declares: it is an unfinished WAV "
                "file, or one past 4 GiB.",
                "Rewrite it in full, for example with: sox --ignore-length IN.wav OUT.w64",
            )
    elif container == "CAF":
        cut |= _falls_short(_caf_end(path), size, _SLACK_BYTES)
    elif container == "NIST":
        with path.open("rb") as file:
            counts = re.findall(rb"sample_count -i (\d+)", file.read(1024))
        cut |= any(_falls_short(int(count), frames) for count in counts)
    if cut:
        raise InputError(f"{path} is cut off: it is shorter than its header says.", RECOVER)


def _falls_short(promised: int, found: int, slack: int = 0) -> bool:
    return promised > found + slack and not any(promised in sizes for sizes in _PLACEHOLDERS)


def _samples_follow(path: Path, end: int) -> bool:
    """Tell whether what follows the declared audio is more than chunks, tags and padding."""
    with path.open("rb") as file:
        file.seek(max(0, end - 1))  # Some writers leave out the byte that pads an odd size.
        rest, left = file.read(1 << 20), path.stat().st_size - end
    for start in (1, 0):
        if len(rest) >= start + 8 and re.fullmatch(rb"[ -~]{4}", rest[start : start + 4]):
            (size,) = struct.unpack_from("<I", rest, start + 4)
            if size <= left or rest.startswith((b"ID3", b"TAG"), start):
                return False
    return len(rest[1:].strip(b"\0")) > 64 and not rest.startswith(b"ID3", 1)


def _caf_end(path: Path) -> int:
    """Return where a CAF file's audio should end."""
    with path.open("rb") as file:
        file.seek(8)
        while len(header := file.read(12)) == 12:
            name, size = struct.unpack(">4sq", header)
            if name == b"data" or size < 0:
                return int(file.tell() + size)
            file.seek(size, os.SEEK_CUR)
    return 0
