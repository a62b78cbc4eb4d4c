"""Encoding and rendering of audio files, in blocks, so that memory does not grow with length."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias, Union

import numpy as np

from ambimatch import limits
from ambimatch.engine.convolver import Convolver
from ambimatch.errors import InputError, counted, suggest, warn
from ambimatch.files.audio_in import AudioFile, open_audio
from ambimatch.files.audio_out import (
    AudioResult,
    amplitude,
    output_format,
    warn_if_loud,
    write_audio,
)
from ambimatch.files.channels import Channels, channel_columns
from ambimatch.files.head_track import read_head_track
from ambimatch.files.paths import PathLike, check_output
from ambimatch.filters.bank import FilterBank, check_rate
from ambimatch.shapes import Audio, Real
from ambimatch.spatial.harmonics import channel_count, fuma_to_ambix, n3d_gains, order_of
from ambimatch.spatial.head_track import HeadTrack
from ambimatch.spatial.rotation import Orientation, as_orientation

if TYPE_CHECKING:
    from ambimatch.pipeline.pipeline import Pipeline

Filters: TypeAlias = Union[FilterBank, "Pipeline", PathLike]
Convention = Literal["ambix", "fuma", "n3d"]


def encode_file(
    source: PathLike,
    target: PathLike,
    filters: Filters,
    *,
    channels: Channels | None = None,
    gain_db: float = 0.0,
    force: bool = False,
) -> AudioResult:
    """Encode a recording with filters, a filter file, or a Pipeline designed at its rate.

    The output is as long as the input and aligned with it. `channels` picks the microphones.
    """
    audio = _opened(source, Path(target), filters, force)
    bank = encoder_for(audio, loaded(filters), channels)
    return warn_if_loud(encode_with(bank, audio, target, channels, gain_db, force))


def render_file(
    source: PathLike,
    target: PathLike,
    decoder: Filters,
    *,
    head: Orientation | HeadTrack | PathLike | None = None,
    convention: Convention | None = None,
    order: int | None = None,
    channels: Channels | None = None,
    gain_db: float = 0.0,
    force: bool = False,
) -> AudioResult:
    """Decode Ambisonics with filters, a filter file, or a Pipeline's decoder at its rate and order.

    The `convention` is FuMa for a file marked so, and AmbiX otherwise. `order` may cut it lower.
    """
    audio = _opened(source, Path(target), decoder, force)
    if not isinstance(head, str | os.PathLike | HeadTrack | None):
        head = as_orientation(head)
    if isinstance(head, str | os.PathLike):
        check_output(Path(target), force=force, inputs=[head])
        head = read_head_track(head)
    columns = channel_columns(channels, audio.channels, audio.path)
    to_ambix = _to_ambix(audio, len(columns), convention, order)
    order = order_of(len(to_ambix)) or 0
    bank = _decoder_for(audio, loaded(decoder), order)
    ir, blocks = bank.ir * amplitude(gain_db), audio.blocks(columns=columns)
    if isinstance(head, HeadTrack):
        from ambimatch.engine.rotator import follow_track

        _warn_if_apart(head, audio)
        mixing = to_ambix.T.astype(np.float32)
        blocks = follow_track((block @ mixing for block in blocks), head, order, audio.fs)
    else:
        matrix = to_ambix if head is None else head.rotation(order) @ to_ambix
        ir = matrix.T @ ir
    return warn_if_loud(_written(audio, target, Convolver(ir, bank.latency), blocks, force))


def loaded(filters: Filters) -> "FilterBank | Pipeline":
    if isinstance(filters, str | os.PathLike):
        return FilterBank.load(filters)
    if not (isinstance(filters, FilterBank) or hasattr(filters, "design")):
        raise InputError(
            f"The filters are a {type(filters).__name__}.",
            "Give a FilterBank, a path or a Pipeline.",
        )
    return filters


def encoder_for(
    audio: AudioFile, filters: "FilterBank | Pipeline", channels: Channels | None
) -> FilterBank:
    """Return the encoder for a recording, once its channels and its rate are known to fit."""
    if isinstance(filters, FilterBank):
        if filters.input != "microphones":
            raise InputError("The filters are a decoder.", "Give them to `ambimatch render`.")
        _check_channels(audio, channels, filters.inputs, "the filters take")
        check_rate(filters, audio.fs, audio.path)
        return filters
    pipeline = filters if filters.fs == audio.fs else _at_rate(filters, audio)
    model = pipeline._designer.array_model
    _check_channels(audio, channels, model.channels, f"{model.stage.label} has")
    return pipeline.design()


def encode_with(
    bank: FilterBank,
    audio: AudioFile,
    target: PathLike,
    channels: Channels | None,
    gain_db: float,
    force: bool,
    threads: int | None = None,
) -> AudioResult:
    blocks = audio.blocks(columns=channel_columns(channels, audio.channels, audio.path))
    convolver = Convolver(bank.ir * amplitude(gain_db), bank.latency)
    return _written(audio, target, convolver, blocks, force, threads)


def _opened(source: PathLike, target: Path, filters: Filters, force: bool) -> AudioFile:
    """Open the input, and refuse an output that cannot be written before any design starts."""
    audio = open_audio(source)
    others = [filters] if isinstance(filters, str | os.PathLike) else getattr(filters, "_files", [])
    check_output(target, force=force, inputs=[source, *others])
    output_format(target, 1, audio.frames)
    return audio


def _written(
    audio: AudioFile,
    target: PathLike,
    convolver: Convolver,
    blocks: Iterator[Audio],
    force: bool,
    threads: int | None = None,
) -> AudioResult:
    return write_audio(
        target,
        convolver.stream(blocks, threads),
        fs=audio.fs,
        channels=convolver.outputs,
        frames=audio.frames,
        force=force,
        inputs=[audio.path],
    )


def _at_rate(pipeline: "Pipeline", audio: AudioFile, **changes: int) -> "Pipeline":
    try:
        return pipeline.replace(fs=audio.fs, **changes)
    except InputError as error:
        raise InputError(f"{audio.path}: {error.cause}", error.remedy) from None


def _check_channels(audio: AudioFile, channels: Channels | None, needed: int, who: str) -> None:
    count = len(channel_columns(channels, audio.channels, audio.path))
    if count == needed:
        return
    found = f"{audio.path} has" if channels is None else f"Of {audio.path}, --channels picks"
    remedy = f"Choose the microphone channels with --channels, for example --channels 1-{needed}."
    remedy += " Or is it another array's recording?" * (audio.channels > needed + 2)
    raise InputError(
        f"{found} {counted(count, 'channel')}, but {who} {counted(needed, 'microphone')}.",
        remedy if audio.channels >= needed else "Name the array that made this recording.",
    )


def _to_ambix(audio: AudioFile, count: int, convention: str | None, order: int | None) -> Real:
    """Return the matrix from the file's channels to the AmbiX channels to decode."""
    convention = convention or ("fuma" if audio.is_fuma else "ambix")
    if convention not in (known := ("ambix", "fuma", "n3d")):
        raise InputError(f'"{convention}" is not a convention.', suggest(convention, known))
    full = order_of(count)
    matrix: Real | None = None if full is None else np.eye(count)
    if convention == "fuma":
        matrix = fuma_to_ambix(count)
    elif convention == "n3d" and full is not None:
        matrix = np.diag(1 / n3d_gains(full))
    if matrix is None:
        raise InputError(
            f"{audio.path} has {counted(count, 'channel')}, which is no order of {convention}.",
            "Ambisonics has 1, 4, 9, 16... channels. Encode a raw recording first, or pick "
            "channels with --channels.",
        )
    full = order_of(len(matrix)) or 0
    order = full if order is None else order
    if not 0 <= order <= min(full, limits.MAX_ORDER):
        raise InputError(
            f"{audio.path} is of order {full}, and cannot be decoded at order {order}.",
            f"Give --order from 0 to {min(full, limits.MAX_ORDER)}.",
        )
    return matrix[: channel_count(order)]


def _decoder_for(audio: AudioFile, decoder: "FilterBank | Pipeline", order: int) -> FilterBank:
    if not isinstance(decoder, FilterBank):
        return _at_rate(decoder, audio, order=order).decoder()
    if decoder.input != "ambix":
        raise InputError("The filters are an encoder.", "Give them to `ambimatch encode`.")
    if decoder.inputs != channel_count(order):
        raise InputError(
            f"{audio.path} is of order {order}, but the decoder is of order "
            f"{order_of(decoder.inputs)}.",
            f"Design the decoder with --order {order}, or cut the file with --order.",
        )
    check_rate(decoder, audio.fs, audio.path)
    return decoder


def _warn_if_apart(track: HeadTrack, audio: AudioFile) -> None:
    start, end, duration = track.time_s[0], track.time_s[-1], audio.frames / audio.fs
    if len(track.time_s) > 1 and (start > min(1, duration) or end < max(0, duration - 1)):
        warn(
            f"The head track runs from {start:.2f} to {end:.2f} s, and {audio.path} from 0 to "
            f"{duration:.2f} s. Outside the track, the head is still. Time 0 is the first sample."
        )
