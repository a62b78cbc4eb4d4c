"""Array models."""

import ambimatch as am
from ambimatch_plugins.arrays import models, presets


@am.hookimpl
def register_array_models(register: am.Register) -> None:
    register("rigid-sphere", models.rigid_sphere)
    register("open", models.open_array)
    register("measured", models.measured, suffixes=("*",))
    register("glasses", presets.glasses)
    register("em32", presets.em32)
    register("em64", presets.em64)
    register("zylia-zm1", presets.zylia_zm1)
    register("tetrahedral", presets.tetrahedral)
