"""Decoders."""

import ambimatch as am
from ambimatch_plugins.decoders import allrad, binaural


@am.hookimpl
def register_decoders(register: am.Register) -> None:
    register("ls", binaural.LeastSquares)
    register("magls", binaural.MagLS)
    register("array-aware-magls", binaural.ArrayAwareMagLS)
    register("allrad", allrad.AllRad)
