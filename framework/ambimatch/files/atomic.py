"""Outputs that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ambimatch.errors import OutputError
from ambimatch.files.paths import PathLike, check_output, unwritable

_UNFINISHED = ".unfinished"


@contextmanager
def whole_file(
    path: PathLike, *, force: bool = False, inputs: Sequence[PathLike] = ()
) -> Iterator[Path]:
    """Give a hidden path to write to, which becomes `path` if the block ends without an error."""
    path = Path(path)
    check_output(path, force=force, inputs=inputs)
    target = Path(os.path.realpath(path)) if path.is_symlink() else path
    with _staging(target.parent, _prefix(target), shown=path) as folder:
        # A plain name, because some libraries rewrite suffixes or stumble over accents.
        yield folder / "output.sofa"
        check_output(path, force=force)
        _move(folder / "output.sofa", target)


@contextmanager
def whole_files(
    folder: PathLike,
    *,
    force: bool = False,
    inputs: Sequence[PathLike] = (),
    expected: Iterable[str] = (),
) -> Iterator[Path]:
    """Give a hidden folder to fill, whose files move into `folder` if all goes well.

    The `expected` names are checked at once, so that a clash does not wait for the work to end.
    """
    folder = Path(folder)
    for foreseen in expected:
        check_output(folder / foreseen, force=force, inputs=inputs)
    with _staging(folder, ".ambimatch.", shown=folder) as staged:
        yield staged
        names = [file.relative_to(staged) for file in staged.rglob("*") if file.is_file()]
        for name in names:
            check_output(folder / name, force=force, inputs=inputs)
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            _move(staged / name, folder / name)


def remove_unfinished(paths: Iterable[Path]) -> None:
    """Delete what killed processes left of their attempts to write these files."""
    attempts = {path.with_name(_prefix(path)[:-1]) for path in paths}
    for folder in {attempt.parent for attempt in attempts}:
        for leftover in folder.glob(f".*{_UNFINISHED}"):
            if leftover.with_suffix("").with_suffix("") in attempts:
                shutil.rmtree(leftover, ignore_errors=True)


def _prefix(path: Path) -> str:
    return f".{path.name[-48:]}."


@contextmanager
def _staging(parent: Path, prefix: str, shown: Path) -> Iterator[Path]:
    created: list[Path] = []
    try:
        if parent.exists() and not parent.is_dir():
            raise OutputError(f"{parent} is not a folder.", "Choose another path for the output.")
        created = [folder for folder in (parent, *parent.parents) if not folder.exists()]
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(_UNFINISHED, prefix, parent, True) as folder:
            yield Path(folder)
    except BaseException as error:
        for empty in created:
            with suppress(OSError):
                empty.rmdir()
        if isinstance(error, OSError):
            raise unwritable(shown, error) from error
        raise


def _move(finished: Path, target: Path) -> None:
    if target.exists():
        # The old file must not give way to one that a power cut could still lose.
        with finished.open("rb+") as file:
            os.fsync(file.fileno())
        shutil.copymode(target, finished)
    finished.replace(target)
