"""Audio files read in blocks, with damage reported instead of passed over."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile

from ambimatch.errors import InputError
from ambimatch.files import riff
from ambimatch.files.audio_length import RECOVER, check_length
from ambimatch.files.paths import PathLike, existing_file, native
from ambimatch.shapes import Audio

AUDIO_SUFFIXES = (
    *(".aif", ".aifc", ".aiff", ".amb", ".ambix", ".au", ".bwf", ".caf", ".flac", ".mp3"),
    *(".oga", ".ogg", ".opus", ".rf64", ".sph", ".w64", ".wav"),
)

_BLOCK_VALUES = 1 << 17
_UNKNOWN_FRAMES = 2**62


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read, which fails at the end of a file of unknown length."""

    def seekable(self) -> bool:
        return False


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
                RECOVER,
            ) from error
        # The length of an MP3 with no index is an estimate.
        if done < self.frames * (0.98 if self.format == "MP3" else 1):
            raise InputError(
                f"{self.path} is cut off: it holds {done:,} of {self.frames:,} samples.", RECOVER
            )

    def _read(self, frames: int) -> Iterator[Audio]:
        if self.subtype == "PCM_24" and (chunk := riff.data_chunk(self.path)):
            yield from riff.read_24_bit(self.path, chunk[0], self.channels, self.frames, frames)
            return
        with _Sequential(native(self.path)) as file:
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
    check_length(path, audio.format, audio.frames, log)
    if audio.frames >= _UNKNOWN_FRAMES:
        return replace(audio, frames=sum(map(len, replace(audio, frames=0).blocks())))
    return audio
