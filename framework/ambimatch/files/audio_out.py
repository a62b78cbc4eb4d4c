"""Audio files written in blocks: whole, with no loudspeaker mask, and never clipped."""

import math
import os
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from ambimatch import progress
from ambimatch.errors import InputError, OutputError, warn
from ambimatch.files.atomic import whole_file
from ambimatch.files.paths import PathLike
from ambimatch.shapes import Audio

FORMATS = {".wav": "WAV", ".rf64": "RF64", ".caf": "CAF", ".flac": "FLAC"}
LARGEST_WAV_BYTES = 2**32 - 2**16
_EXTENSIBLE = 0xFFFE


@dataclass(frozen=True)
class AudioResult:
    """What was written: its `path`, `channels`, `frames`, `fs`, and `peak_db` re full scale."""

    path: Path
    channels: int
    frames: int
    fs: int
    peak_db: float


def output_format(path: Path, channels: int, frames: int) -> str:
    """Return the container that a name asks for, if the audio fits into it."""
    container = FORMATS.get(path.suffix.lower())
    if container is None:
        why = " That suffix means FuMa, and the output is not." * (path.suffix.lower() == ".amb")
        raise InputError(
            f"{path} does not name a format that can be written.{why}",
            "End the name in .wav, .caf or .flac.",
        )
    if container == "FLAC" and not (channels <= 8 and frames):
        raise InputError(
            f"{path} would have {channels} channels of {frames:,} samples, but FLAC holds 1 to 8 "
            "channels and cannot be empty.",
            "Write .wav or .caf instead.",
        )
    too_long = frames * channels * 4 > LARGEST_WAV_BYTES
    return "RF64" if container == "WAV" and too_long else container


def write_audio(
    path: PathLike,
    blocks: Iterable[Audio],
    *,
    fs: int,
    channels: int,
    frames: int,
    force: bool = False,
    inputs: Sequence[PathLike] = (),
) -> AudioResult:
    """Write 32-bit float, or 24 bits to FLAC. `frames` is the length to expect."""
    path = Path(path)
    container = output_format(path, channels, frames)
    subtype = "PCM_24" if container == "FLAC" else "FLOAT"
    peak, written = 0.0, 0
    with whole_file(path, force=force, inputs=inputs) as staged:
        try:
            with (
                staged.open("wb+") as raw,
                soundfile.SoundFile(
                    os.dup(raw.fileno()), "w", fs, channels, subtype, format=container
                ) as file,
                progress.task(path.name, frames) as advance,
            ):
                for block in blocks:
                    peak = max(peak, _peak(block, path))
                    _write(file, block)
                    written += len(block)
                    advance(len(block))
            # libsndfile does not report a failure while it closes a file.
            if container == "FLAC" and not _reads_to_the_end(staged, written):
                raise OSError("the end of the file is missing")
        except soundfile.LibsndfileError as error:
            raise OSError(error.error_string.rstrip(".")) from error
        peak_db = 20 * math.log10(peak) if peak else -math.inf
        if peak > 1 and container == "FLAC":
            raise OutputError(
                f"{path} would clip: its peak is {peak_db:+.1f} dBFS.",
                f"{_lower_by(peak_db)}, or write .wav or .caf, which hold any level.",
            )
        if container == "RF64":
            _clear_loudspeaker_mask(staged)
    return AudioResult(path, channels, written, fs, peak_db)


def warn_if_loud(result: AudioResult) -> AudioResult:
    if result.peak_db > 0:
        warn(
            f"{result.path} peaks at {result.peak_db:+.1f} dBFS. The file is intact, but a player "
            f"may clip it. {_lower_by(result.peak_db)}."
        )
    return result


def amplitude(gain_db: float) -> float:
    if not abs(gain_db) <= 200:
        raise InputError(f"The gain is {gain_db} dB.", "Give --gain-db from -200 to 200.")
    return float(10 ** (gain_db / 20))


def _lower_by(peak_db: float) -> str:
    return f"Lower the level with --gain-db {-math.ceil(peak_db + 0.1)}"


def _peak(block: Audio, path: Path) -> float:
    peak = float(np.maximum(block.max(initial=0), -block.min(initial=0)))
    if not math.isfinite(peak):
        raise InputError(
            f"The audio for {path} overflows 32-bit floats.", "Check the input's level and gain."
        )
    return peak


def _write(file: soundfile.SoundFile, block: Audio) -> None:
    try:
        file.write(block)
    except AssertionError as error:  # How soundfile reports a short write.
        raise OSError("only a part of the audio was taken") from error


def _reads_to_the_end(path: Path, frames: int) -> bool:
    with path.open("rb") as raw, soundfile.SoundFile(raw) as file:
        return bool(file.frames == frames and file.seek(frames - 1) >= 0 and len(file.read(1)))


def _clear_loudspeaker_mask(path: Path) -> None:
    """libsndfile would label four channels as quad loudspeakers, and six as 5.1."""
    with path.open("rb+") as file:
        file.seek(12)
        while header := file.read(8):
            name, size = struct.unpack("<4sI", header)
            if name == b"fmt ":
                if struct.unpack("<H", file.read(2))[0] == _EXTENSIBLE:
                    file.seek(18, os.SEEK_CUR)
                    file.write(bytes(4))
                return
            file.seek(size + size % 2, os.SEEK_CUR)
