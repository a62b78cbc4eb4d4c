"""SOFA files written whole."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ambimatch.files.atomic import whole_file
from ambimatch.files.paths import PathLike


@contextmanager
def whole_netcdf(path: PathLike, *, force: bool) -> Iterator[Path]:
    with whole_file(path, force=force) as staged:
        try:
            yield staged
        except RuntimeError as error:  # How netCDF reports a full disk.
            raise OSError(str(error)) from error


def write_sofa(path: PathLike, convention: str, entries: Mapping[str, Any], *, force: bool) -> None:
    """Write entries through sofar, which verifies them against the convention."""
    from importlib.metadata import version

    import sofar

    sofa = sofar.Sofa(convention)
    sofa.GLOBAL_ApplicationName, sofa.GLOBAL_ApplicationVersion = "ambimatch", version("ambimatch")
    for name, value in entries.items():
        setattr(sofa, name, value)
    with whole_netcdf(path, force=force) as staged:
        sofar.write_sofa(staged, sofa)
