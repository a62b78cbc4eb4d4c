"""Audio files read in blocks, with damage reported instead of passed over."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from ambimatch.errors import InputError
from ambimatch.files import riff
from ambimatch.files.paths import PathLike, existing_file, native
from ambimatch.shapes import Audio

AUDIO_SUFFIXES = (
    *(".aif", ".aifc", ".aiff", ".amb", ".ambix", ".au", ".bwf", ".caf", ".flac", ".mp3"),
    *(".oga", ".ogg", ".opus", ".rf64", ".sph", ".w64", ".wav"),
)

# libsndfile reads a cut-off file as a shorter one, and says so only in its log.
_PROMISED_AND_FOUND = re.compile(
    r"^\s*(?:data|SSND|riff|Riff size|Data Size|BODY)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE
)
_UNKNOWN_SIZE = range(0x7FFF0000, 0x80001000), range(0xFFFF0000, 0x100001000)
_BLOCK_VALUES = 1 << 17
_RECOVER = "Copy it again, or save what is left of it with an audio editor."


@dataclass(frozen=True)
class AudioFile:
    path: Path
    fs: int
    channels: int
    frames: int
    format: str
    subtype: str
    is_fuma: bool

    def blocks(self, columns: list[int] | None = None) -> Iterator[Audio]:
        """Yield the chosen columns from start to end."""
        if columns == list(range(self.channels)):
            columns = None
        done = 0
        try:
            for whole in self._read(max(256, _BLOCK_VALUES // self.channels)):
                block = whole if columns is None else whole[:, columns]
                self._check_finite(block, done, columns)
                done += len(block)
                yield block
        except (soundfile.LibsndfileError, OSError) as error:
            raise InputError(
                f"{self.path} is damaged or cut off after {done / self.fs:.2f} s: "
                f"{getattr(error, 'error_string', error)}",
                _RECOVER,
            ) from error
        # The length of an MP3 with no index is an estimate.
        if done < self.frames * (0.98 if self.format == "MP3" else 1):
            raise InputError(
                f"{self.path} is cut off: it holds {done:,} of {self.frames:,} samples.", _RECOVER
            )

    def _read(self, frames: int) -> Iterator[Audio]:
        if self.subtype == "PCM_24" and (offset := riff.data_offset(self.path)):
            yield from riff.read_24_bit(self.path, offset, self.channels, self.frames, frames)
            return
        with soundfile.SoundFile(native(self.path)) as file:
            while len(block := file.read(frames, dtype="float32", always_2d=True)):
                yield block

    def _check_finite(self, block: Audio, start: int, columns: list[int] | None) -> None:
        if self.subtype.startswith("PCM") or np.isfinite(block).all():
            return
        frame, column = np.argwhere(~np.isfinite(block))[0]
        channel, time_s = (columns[column] if columns else column) + 1, (start + frame) / self.fs
        raise InputError(
            f"{self.path} holds NaN or infinity in channel {channel}, at {time_s:.3f} s.",
            "Repair those samples, or leave the channel out with --channels.",
        )


def open_audio(path: PathLike) -> AudioFile:
    path = existing_file(path)
    try:
        with soundfile.SoundFile(native(path)) as file:
            log = file.extra_info
            fuma = "Ambisonic B" in log or path.suffix.lower() == ".amb"
            audio = AudioFile(
                path, file.samplerate, file.channels, file.frames, file.format, file.subtype, fuma
            )
    except (soundfile.LibsndfileError, TypeError) as error:
        raise InputError(
            f"{path} is not audio that can be read, or is cut off: "
            f"{getattr(error, 'error_string', 'It has no header.')}",
            "Convert it to WAV, FLAC, CAF or another format that libsndfile reads.",
        ) from error
    _check_length(audio, log)
    return audio


def _check_length(audio: AudioFile, log: str) -> None:
    cut = "lacks an end-of-stream bit" in log
    for promised, found in _PROMISED_AND_FOUND.findall(log):
        # A program that wrote to a pipe leaves a placeholder where the size belongs.
        unknown = any(int(promised) in sizes for sizes in _UNKNOWN_SIZE)
        cut |= int(promised) > int(found) + 8 and not unknown
    if cut:
        raise InputError(f"{audio.path} is cut off: it is shorter than its header says.", _RECOVER)
    size = audio.path.stat().st_size
    if audio.format in ("WAV", "WAVEX") and (
        size > 2**32 + 8 or (not audio.frames and _has_bytes_after_data(audio.path))
    ):
        raise InputError(
            f"{audio.path} holds more audio than its header declares: it is an unfinished WAV "
            "file, or one past 4 GiB.",
            "Rewrite it in full, for example with: sox --ignore-length IN.wav OUT.w64",
        )


def _has_bytes_after_data(path: Path) -> bool:
    """Tell whether an empty data chunk is followed by samples, rather than by another chunk."""
    with path.open("rb") as file:
        file.seek(riff.data_offset(path) or path.stat().st_size)
        rest = file.read(4)
    return bool(rest) and not re.match(rb"[A-Za-z_][A-Za-z0-9 ]{3}", rest)
