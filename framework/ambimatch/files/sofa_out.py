"""SOFA files written through sofar, which verifies each against its convention."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

from ambimatch.files.atomic import whole_file
from ambimatch.files.paths import PathLike


def write_sofa(
    path: PathLike,
    convention: str,
    entries: Mapping[str, Any],
    *,
    force: bool = False,
    inputs: Sequence[PathLike] = (),
    compression: int = 0,
) -> None:
    """Write entries under sofar's names. Those the convention lacks become attributes."""
    import sofar

    sofa = sofar.Sofa(convention)
    application = {
        "GLOBAL_ApplicationName": "ambimatch",
        "GLOBAL_ApplicationVersion": version("ambimatch"),
    }
    for name, value in {**application, **entries}.items():
        if hasattr(sofa, name):
            setattr(sofa, name, value)
        else:
            sofa.add_attribute(name, value)
    with whole_file(path, force=force, inputs=inputs) as staged:
        try:
            sofar.write_sofa(staged, sofa, compression)
        except RuntimeError as error:  # How netCDF reports a full disk.
            raise OSError(str(error)) from error
