from dataclasses import dataclass
from typing import Annotated

import numpy as np

import ambimatch as am


@dataclass(frozen=True)
class Tapered:
    """ASM with each order a little weaker than the one below, which softens side lobes."""

    step_db: Annotated[float, am.Option("The drop from order to order.", minimum=0)] = 1.0

    def __call__(self, problem: am.Problem) -> am.Spectrum:
        orders = np.floor(np.sqrt(np.arange(len(problem.harmonics))))
        return problem.match(10 ** (-self.step_db * orders[:, None] / 20) * problem.harmonics)
