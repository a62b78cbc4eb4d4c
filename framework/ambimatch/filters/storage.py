"""The filter file: SOFA GeneralFIR, with the rest of a FilterBank in global attributes."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ambimatch import limits
from ambimatch.errors import InputError
from ambimatch.files.paths import PathLike
from ambimatch.files.sofa_in import SofaSource, open_sofa
from ambimatch.files.sofa_out import write_sofa

FORMAT_VERSION = 1


def write_filters(path: PathLike, bank: Mapping[str, Any], *, force: bool) -> None:
    outputs, inputs, _ = bank["ir"].shape
    entries = {
        "Data_IR": bank["ir"],
        "Data_SamplingRate": bank["fs"],
        "Data_Delay": np.zeros((1, inputs)),
        "ReceiverPosition": np.zeros((inputs, 3)),
        "SourcePosition": np.zeros((outputs, 3)),
        "GLOBAL_Title": f"Filters from {bank['input']} to {bank['output']}",
        "GLOBAL_Comment": "Data.IR is (output, input, tap). ambix is ACN and SN3D.",
        "GLOBAL_AmbimatchFormatVersion": str(FORMAT_VERSION),
        "GLOBAL_AmbimatchInput": bank["input"],
        "GLOBAL_AmbimatchOutput": bank["output"],
        "GLOBAL_AmbimatchLatency": str(bank["latency"]),
        "GLOBAL_AmbimatchProvenance": json.dumps(dict(bank["provenance"]), default=str),
    }
    write_sofa(path, "GeneralFIR", entries, force=force)


def holds_filters(sofa: SofaSource) -> bool:
    return bool(sofa.attribute("AmbimatchFormatVersion"))


@contextmanager
def _own_file(path: Path) -> Iterator[SimpleNamespace]:
    """Stand in for a SofaStream, because importing sofar takes as long as a short encode."""
    from netCDF4 import Dataset

    with Dataset(path) as file:
        attributes = {f"GLOBAL_{name}": file.getncattr(name) for name in file.ncattrs()}
        variables = {name.replace(".", "_"): data for name, data in file.variables.items()}
        yield SimpleNamespace(**attributes, **variables)


def read_filters(path: Path) -> dict[str, Any]:
    """Return the fields of the FilterBank that a file holds."""
    with open_sofa(path, _own_file) as sofa:
        if not holds_filters(sofa):
            raise InputError(
                f"{path} is not an ambimatch filter file.",
                "Make one with `ambimatch design`. Measured responses go to --array or --hrtf.",
            )
        if (version := sofa.attribute("AmbimatchFormatVersion")) != str(FORMAT_VERSION):
            raise InputError(
                f"{path} has format version {version}, and this release reads {FORMAT_VERSION}.",
                "Upgrade ambimatch.",
            )
        ir, fs = sofa.variable("Data.IR"), sofa.variable("Data.SamplingRate")
        if ir is None or fs is None:
            raise ValueError("Data.IR or its rate is missing")
        limits.FILTER_VALUES.check(np.prod(ir.data.shape), f"{path} declares")
        delay = sofa.variable("Data.Delay")
        if delay is not None and delay.read(delay.axes).any():
            raise ValueError("Data.Delay is not zero, so another program has changed it")
        if not isinstance(provenance := json.loads(sofa.attribute("AmbimatchProvenance")), dict):
            raise ValueError("its provenance is not a JSON object")
        return {
            "ir": ir.read("MRN"),
            "fs": fs.read("I").item(),
            "latency": int(sofa.attribute("AmbimatchLatency")),
            "input": sofa.attribute("AmbimatchInput"),
            "output": sofa.attribute("AmbimatchOutput"),
            "provenance": provenance,
        }
