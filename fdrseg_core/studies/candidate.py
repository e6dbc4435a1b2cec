"""The multiscale test of one candidate segment, spelt out interval by interval, for teaching."""

from dataclasses import dataclass

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints


@dataclass(frozen=True)
class SegmentTest:
    """The range of levels that a segment admits. If there are none, `lower > upper`."""

    lower: float
    upper: float
    binding: Ints  # the two intervals that set them, as (start, stop)
    means: Floats
    margins: Floats

    @property
    def admits(self) -> bool:
        return self.lower <= self.upper + 1e-9


def multiscale_test(
    z: Floats, start: int, stop: int, quantile: float, penalty_length: int
) -> SegmentTest:
    """Test `z[start:stop]`, which has unit noise, on every interval."""
    sums = np.concatenate([[0], np.cumsum(z[start:stop])])
    lefts, rights = np.triu_indices(len(sums), 1)
    lengths = rights - lefts
    means = (sums[rights] - sums[lefts]) / lengths
    margins = (quantile + np.sqrt(2 * np.log(np.e * penalty_length / lengths))) / np.sqrt(lengths)
    best = [np.argmax(means - margins), np.argmin(means + margins)]
    binding = start + np.column_stack([lefts[best], rights[best]])
    return SegmentTest(
        float((means - margins)[best[0]]),
        float((means + margins)[best[1]]),
        binding,
        means[best],
        margins[best],
    )
