"""The audio files in a folder tree, and the names of their outputs."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ambimatch.errors import InputError
from ambimatch.files.audio_in import AUDIO_SUFFIXES


def output_names(source: Path, target: Path, suffix: str) -> dict[str, str]:
    """Return each input's output, both relative to their folders."""
    if not source.is_dir():
        raise InputError(f"{source} is not a folder.", "Give the folder of the recordings.")
    if target.resolve() == source.resolve() or target.resolve() in source.resolve().parents:
        raise InputError(
            f"The outputs in {target} could replace the inputs in {source}.",
            "Choose an output folder that does not contain the input folder.",
        )
    names = sorted(audio_files(source, skipping=target.resolve()))
    if not names:
        raise InputError(f"{source} holds no audio files.", "Give the folder of the recordings.")
    # Where take.wav and take.flac would share an output, each keeps its own suffix in the name.
    shared = Counter(name.with_suffix("").as_posix().casefold() for name in names)
    return {
        name.as_posix(): name.with_suffix(suffix).as_posix()
        if shared[name.with_suffix("").as_posix().casefold()] == 1
        else name.as_posix() + suffix
        for name in names
    }


def audio_files(source: Path, skipping: Path) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be listed.", "Check its permissions.")

    for folder, folders, files in os.walk(source, onerror=unreadable, followlinks=True):
        # A link to a folder that the walk is inside would lead round in a circle.
        barred = {skipping, *(above.resolve() for above in (Path(folder), *Path(folder).parents))}
        folders[:] = [f for f in folders if f[0] != "." and Path(folder, f).resolve() not in barred]
        for file in files:
            if not file.startswith(".") and Path(file).suffix.lower() in AUDIO_SUFFIXES:
                yield Path(folder, file).relative_to(source)
