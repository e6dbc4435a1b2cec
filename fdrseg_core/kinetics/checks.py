"""Findings on the dwells as a whole, on Popen and the current, and on the bursts."""

import math
from collections.abc import Iterator

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core._util.wording import amount, counted
from fdrseg_core.data.findings import Finding, said_of
from fdrseg_core.kinetics import steadiness
from fdrseg_core.kinetics.bursts import Bursts, misclassified
from fdrseg_core.kinetics.ladder import Ladder
from fdrseg_core.kinetics.missed import Missed
from fdrseg_core.kinetics.mixtures import Mixture
from fdrseg_core.kinetics.shares import Estimate
from fdrseg_core.kinetics.table import DwellTable

_MEASURED = 30  # settled samples, for a sweep's amplitude
_ALIKE = 1.5  # the largest ratio of opening sizes that passes for one channel
_NOT_BINOMIAL = 0.01  # a p-value
_OVERLAP = 0.15  # of the shut times, on the wrong side of t_crit


def of_gating(events: DwellTable) -> Iterator[Finding]:
    """Whether these are the dwells of one channel whose gating is steady."""
    if code := steadiness.change_in(events.periods):
        yield Finding.of(code)
    if code == "gating-changes":
        yield Finding.of("popen-changes")
    if events.open_channels.max() > 1:
        yield Finding.of("several-channels")


def of_pool(events: DwellTable, settled: Floats) -> Iterator[Finding]:
    """Whether pooled sweeps show the same channel. `settled` weighs each dwell's amplitude."""
    sweeps = np.unique(events.sweeps, return_inverse=True)[1]
    if len(sizes := _opening_sizes(events, sweeps, settled)):
        # Of many sweeps, a few will have nothing but a sub-level.
        low, lower, upper, high = np.quantile(sizes, [0.05, 0.25, 0.75, 0.95], method="nearest")
        if high > _ALIKE * low or upper > np.sqrt(_ALIKE) * lower:
            yield Finding.of(
                "openings-unlike",
                f"The openings differ in size between sweeps, from {amount(low, events.unit)} to"
                f" {amount(high, events.unit)}, so they may not be one conductance at one voltage.",
            )
    if unused := int(np.sum(np.bincount(sweeps, events.observed) == 0)):
        traces = counted(unused, "trace")
        yield Finding.of(
            "pool-incomplete", f"The pool leaves out {traces} from which no Popen could be read."
        )


def of_shares(
    events: DwellTable, missed: Missed, popen: Estimate, current: Estimate | None
) -> Iterator[Finding]:
    """How dwells that are too brief to see bias Popen and the unitary current."""
    time = float(events.observed.sum())
    for each in missed.check_share(popen, missed.net_gain(popen.value, time)):
        yield said_of(each, "Popen is", "popen")
    if current is not None:
        bias = -missed.unseen[False] / (popen.value * time or 1)
        for each in missed.check_share(current, bias, "too small"):
            yield said_of(each, "The unitary current is", "current")


def of_ladder(ladder: Ladder | None) -> Iterator[Finding]:
    if ladder and ladder.p_binomial < _NOT_BINOMIAL:
        yield Finding.of("not-binomial")


def of_bursts(bursts: Bursts | None, shut: Mixture | None) -> Iterator[Finding]:
    """Their own findings, and whether t_crit parts the components of the shut times."""
    if bursts is None:
        return
    yield from bursts.findings
    if shut is None:
        return
    share = max(misclassified(shut, bursts.t_crit))
    if math.isnan(share):
        reason = "t_crit lies between no two components of the shut times"
    elif share > _OVERLAP:
        reason = f"{share:.0%} of one kind of shut time lies on the wrong side of t_crit"
    else:
        return
    yield Finding.of("bursts-ill-defined", f"The bursts are ill-defined: {reason}.", reason)


def _opening_sizes(events: DwellTable, sweeps: Ints, settled: Floats) -> Floats:
    """Of each sweep that shows both its closed and its open level for long enough."""
    means = []
    for channels in (0, 1):
        weights = settled * (events.open_channels == channels)
        totals = np.bincount(sweeps, weights)
        means.append(np.bincount(sweeps, weights * events.amplitudes) / np.maximum(totals, 1))
        means[-1][totals < _MEASURED] = np.nan
    sizes = np.abs(means[1] - means[0])
    return sizes[~np.isnan(sizes)]
