"""The options that measured arrays and measured HRTFs share."""

from pathlib import Path
from typing import Annotated

import ambimatch as am

File = Annotated[Path, am.Option("SOFA, .npz, .mat, or EasyCom's HDF5.")]
Channels = Annotated[tuple[int, ...] | None, am.Option("The channels to use, in order, from 1.")]
Shell = Annotated[
    float | None, am.Option("Of several source distances, the one to use.", minimum=0.001)
]
Normalize = Annotated[bool, am.Option("Scale the diffuse power over 200-1000 Hz to 1.")]
Equalize = Annotated[bool, am.Option("Flatten the diffuse response, as headphones expect.")]
Mirror = Annotated[bool, am.Option("Swap left and right in the directions.")]
Conjugate = Annotated[
    bool | None, am.Option("Whether spectra use the time convention exp(-jwt); none detects it.")
]
