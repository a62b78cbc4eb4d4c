"""Encoding a folder tree with one design, so that it can stop at any moment and go on later."""

import hashlib
import json
import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from ambimatch import progress
from ambimatch.errors import AmbimatchError, InputError, counted, suggest, warn
from ambimatch.files.atomic import remove_unfinished
from ambimatch.files.audio_in import AUDIO_SUFFIXES, open_audio
from ambimatch.files.audio_out import AudioResult, amplitude
from ambimatch.files.channels import Channels, parse_channels
from ambimatch.files.paths import PathLike, check_output
from ambimatch.filters.bank import FilterBank
from ambimatch.workflows import manifest
from ambimatch.workflows.executors import LocalWorkers, as_executor, open_executor
from ambimatch.workflows.transcode import Filters, encode_with, encoder_for, loaded

_QUEUED_ON_A_CLUSTER = 2048
_FORMATS = ("wav", "caf", "flac")


@dataclass(frozen=True)
class BatchResult:
    """The inputs that were `encoded`, those `skipped` as up to date, and why others `failed`."""

    encoded: Sequence[str]
    skipped: Sequence[str]
    failed: Mapping[str, str]
    manifest: Path


@dataclass(frozen=True)
class _Job:
    name: str
    source: Path
    target: Path
    bank: FilterBank
    channels: Channels | None
    gain_db: float

    def __call__(self) -> AudioResult:
        audio = open_audio(self.source)
        return encode_with(self.bank, audio, self.target, self.channels, self.gain_db, True, 1)


def encode_folder(
    source: PathLike,
    target: PathLike,
    filters: Filters,
    *,
    channels: Channels | None = None,
    gain_db: float = 0.0,
    format: Literal["wav", "caf", "flac"] = "wav",
    force: bool = False,
    executor: Any = None,
) -> BatchResult:
    """Encode each audio file below `source` to the same place below `target`.

    A file is skipped if the manifest shows it done with the same input and filters. `force` also
    replaces outputs that the manifest does not know. The `executor` is any
    `concurrent.futures.Executor` or a Dask client; without one, local processes do the work.
    """
    if format not in _FORMATS:
        raise InputError(f'"{format}" is not an output format.', suggest(format, _FORMATS))
    amplitude(gain_db)
    channels = None if channels is None else parse_channels(channels)
    outputs = _outputs(Path(source), Path(target), f".{format}")
    book = manifest.Manifest.open(Path(target) / manifest.NAME, force=force)
    _check_ownership(Path(source), Path(target), book, force)
    planner = _Planner(Path(source), Path(target), filters, channels, gain_db, force, book)
    with progress.task("checking", len(outputs)) as advance:
        jobs = []
        for name, output in outputs.items():
            jobs += planner.plan(name, output)
            advance(1)
    book.save()
    try:
        with nullcontext(executor) if executor is not None else open_executor() as workers:
            _run(jobs, as_executor(workers), book)
    finally:
        book.save()
        remove_unfinished(job.target for job in jobs)
    return _result(book, list(outputs), {job.name for job in jobs})


class _Planner:
    """Decides what each file needs, and designs once for each sample rate."""

    def __init__(
        self,
        source: Path,
        target: Path,
        filters: Filters,
        channels: Channels | None,
        gain_db: float,
        force: bool,
        book: manifest.Manifest,
    ) -> None:
        self._source, self._target = source.absolute(), target.absolute()
        self._filters = loaded(filters)
        self._channels, self._gain_db, self._force, self._book = channels, gain_db, force, book
        self._designs: dict[int, tuple[FilterBank, str]] = {}
        self._ours = {record.output for record in book.files.values() if record.claimed}
        if not isinstance(self._filters, FilterBank):
            self._filters.problem()  # A fault in the design is not each file's own.

    def plan(self, name: str, output: str) -> list[_Job]:
        source, target = self._source / name, self._target / output
        before = self._book.files.get(name)
        record = self._book.files[name] = manifest.Record(output, claimed=output in self._ours)
        try:
            intact = before is not None and _is_intact(before, target)
            if before and before.output_signature and not intact and _is_audio(target):
                record.claimed = False  # Somebody has put a file of their own in its place.
            elif before and intact:
                record.output_signature = before.output_signature
            bank, record.recipe = self._design(source)
            record.input_signature = manifest.signature(source)
            check_output(target, force=self._force or record.claimed, inputs=[source])
        except (AmbimatchError, OSError) as error:
            record.status, record.error = "failed", str(error)
            return []
        if before and intact and _is_current(before, record):
            self._book.files[name] = before
            return []
        record.claimed, record.output_signature = True, ""
        return [_Job(name, source, target, bank, self._channels, self._gain_db)]

    def _design(self, source: Path) -> tuple[FilterBank, str]:
        audio = open_audio(source)
        known = self._designs.get(audio.fs)
        bank = encoder_for(audio, known[0] if known else self._filters, self._channels)
        if not known:
            settings = {"fs": bank.fs, "channels": self._channels, "gain_db": float(self._gain_db)}
            digest = hashlib.sha256(json.dumps([settings, bank.latency, bank.ir.shape]).encode())
            # Rounding keeps the last digits of a design made again from counting as a change.
            digest.update((bank.ir.round(8) + 0.0).astype("<f4").tobytes())
            known = self._designs[audio.fs] = bank, digest.hexdigest()[:16]
            self._book.recipes[known[1]] = settings | {"filters": dict(bank.provenance)}
        return known


def _is_current(before: manifest.Record, now: manifest.Record) -> bool:
    then, today = ((r.output, r.input_signature, r.recipe) for r in (before, now))
    return before.status == "done" and then == today


def _is_intact(record: manifest.Record, target: Path) -> bool:
    return (
        target.is_file() and manifest.signature(target, with_time=False) == record.output_signature
    )


def _is_audio(path: Path) -> bool:
    try:
        open_audio(path)
    except InputError:
        return False
    return True


def _check_ownership(source: Path, target: Path, book: manifest.Manifest, force: bool) -> None:
    """Refuse an output folder that holds recordings, or the outputs of other recordings."""
    source, target = source.resolve(), target.resolve()
    if source in target.parents and target.is_dir():
        ours = {Path(record.output) for record in book.files.values() if record.claimed}
        for name in set(_audio_files(target, skipping=source)) - ours:
            raise InputError(
                f"{target} is inside the input folder, and holds the recording {name}.",
                "Choose an output folder that is new, or elsewhere.",
            )
    # A relative path lets the two folders move together.
    origin = Path(os.path.relpath(source, target) if source.drive == target.drive else source)
    if book.source not in ("", origin.as_posix()) and not force:
        raise InputError(
            f"{book.path} is for the recordings in {(target / book.source).resolve()}.",
            "Choose another output folder, or use --force if they have only moved.",
        )
    book.source = origin.as_posix()


def _outputs(source: Path, target: Path, suffix: str) -> dict[str, str]:
    """Return each input's output, both relative to their folders."""
    if not source.is_dir():
        raise InputError(f"{source} is not a folder.", "Give the folder of the recordings.")
    if target.resolve() == source.resolve() or target.resolve() in source.resolve().parents:
        raise InputError(
            f"The outputs in {target} could replace the inputs in {source}.",
            "Choose an output folder that does not contain the input folder.",
        )
    names = sorted(_audio_files(source, skipping=target.resolve()))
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


def _audio_files(source: Path, skipping: Path) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be listed.", "Check its permissions.")

    for folder, folders, files in os.walk(source, onerror=unreadable, followlinks=True):
        # A link to a folder that the walk is inside would lead round in a circle.
        barred = {skipping, *(above.resolve() for above in (Path(folder), *Path(folder).parents))}
        folders[:] = [f for f in folders if f[0] != "." and Path(folder, f).resolve() not in barred]
        for file in files:
            if not file.startswith(".") and Path(file).suffix.lower() in AUDIO_SUFFIXES:
                yield Path(folder, file).relative_to(source)


def _run(jobs: Sequence[_Job], executor: Executor, book: manifest.Manifest) -> None:
    local = isinstance(executor, LocalWorkers)
    width = 2 * executor.jobs if isinstance(executor, LocalWorkers) else _QUEUED_ON_A_CLUSTER
    with progress.task("encoding", len(jobs)) as advance:
        # A killed worker takes its neighbours' files with it. Alone, only a culprit fails again.
        for attempt in (jobs, suspects := list[_Job]()):
            for job, future in _completed(attempt, executor, width if attempt is jobs else 1):
                if attempt is jobs and local and isinstance(future.exception(), BrokenExecutor):
                    suspects.append(job)
                    continue
                _record(book.files[job.name], job, future)
                book.save_when_due()
                advance(1)


def _completed(
    jobs: Sequence[_Job], executor: Executor, width: int
) -> Iterator[tuple[_Job, Future[AudioResult]]]:
    waiting, running = iter(jobs), dict[Future[AudioResult], _Job]()
    try:
        while True:
            running |= {executor.submit(job): job for job in islice(waiting, width - len(running))}
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future
    finally:
        for future in running:
            future.cancel()
        if running and isinstance(executor, LocalWorkers):
            executor.abort()


def _record(record: manifest.Record, job: _Job, future: Future[AudioResult]) -> None:
    try:
        result = future.result()
        record.output_signature = manifest.signature(job.target, with_time=False)
    except AmbimatchError as error:
        record.status, record.error = "failed", str(error)
    except Exception as error:
        record.status = "failed"
        record.error = (
            f"The worker on {job.source} died or failed ({type(error).__name__}: {error}).\n"
            "Check its memory, and that it sees the same files. Then run the batch again."
        )
    else:
        record.status, record.frames = "done", result.frames
        record.peak_db = round(result.peak_db, 2) if math.isfinite(result.peak_db) else None


def _result(book: manifest.Manifest, names: Sequence[str], tried: set[str]) -> BatchResult:
    done = [name for name in names if book.files[name].status == "done"]
    if loud := [peak for name in done if (peak := book.files[name].peak_db or 0) > 0]:
        warn(
            f"The peak is over full scale in {counted(len(loud), 'output')}, up to "
            f"{max(loud):+.1f} dBFS. The files are intact, but a player may clip them: see "
            f"{book.path}, and --gain-db."
        )
    return BatchResult(
        encoded=[name for name in done if name in tried],
        skipped=[name for name in done if name not in tried],
        failed={n: book.files[n].error for n in names if book.files[n].status == "failed"},
        manifest=book.path,
    )
