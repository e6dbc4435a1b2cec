"""How many nats it takes to tell a sequence of choices."""

import math

import numpy as np

from fdrseg_core._util.arrays import Ints


def choices_length(contexts: Ints, choices: Ints, options: int) -> float:
    """For choices whose odds in each context are learned on the way (Krichevsky and Trofimov)."""
    cells = np.unique(contexts * (choices.max(initial=0) + 1) + choices, return_counts=True)[1]
    totals = np.unique(contexts, return_counts=True)[1]
    return sum(
        math.lgamma(total + options / 2) - math.lgamma(options / 2) for total in totals
    ) - sum(math.lgamma(cell + 0.5) - math.lgamma(0.5) for cell in cells)
