"""How often `idealize` is right with no settings, when gating, rig and disturbances come together.

The last table lists the wrong results, so that each can be looked at with `mixed(seed)` or
`steps(seed)`.
"""

from typing import NamedTuple

import numpy as np

import fdrseg_core as fs
from benchmarks.common import header, row
from fdrseg_core.data.findings import worst
from fdrseg_core.simulate.cases.mixed import mixed, ramps, steps
from fdrseg_core.studies.scoring import errors_of, step_errors

SEEDS = range(10_000, 10_200)  # the tests, and any tuning, use seeds under 10,000
STEP_SEEDS = range(20_000, 20_200)


class Outcome(NamedTuple):
    seed: int
    traits: tuple[str, ...]
    errors: list[str]
    severity: str


def outcome(seed: int, with_voltage: bool) -> Outcome:
    case = mixed(seed, with_voltage)
    ideal = fs.idealize(case.trace)
    traits = (case.gating, *case.disturbances)
    return Outcome(seed, traits, errors_of(ideal, case), worst(ideal.findings))


def step_outcome(seed: int, with_voltage: bool) -> Outcome:
    """With a voltage the pulse has to be found. Without one, it is given as the window."""
    case = steps(seed, with_voltage)
    result = fs.idealize_sweeps(case.traces, window=None if with_voltage else case.pulse)
    return Outcome(seed, case.traits, step_errors(result, case), worst(result.findings))


def counts(outcomes: list[Outcome]) -> list[object]:
    right = [each.severity for each in outcomes if not each.errors]
    silent = sum(each.severity != "unreliable" for each in outcomes if each.errors)
    return [
        f"{len(right)} of {len(outcomes)}",
        silent,
        *map(right.count, ("unreliable", "caution")),
    ]


def on_ramps() -> None:
    errors = []
    for case in map(ramps, SEEDS[:50]):
        result = fs.idealize_sweeps(case.traces)
        popen = result.events().popen().value - np.mean(case.opened > 0)
        errors.append((popen, (result.sweeps[0].conductance or 0) / case.conductance - 1))
    header("Sets of 20 ramps", "Popen within 0.03", "Conductance within 3%")
    row(len(errors), *np.sum(np.abs(errors) <= 0.03, axis=0))


def main(only: list[str]) -> None:
    """The word "blind" hides the voltage, and "ramps" or "steps" runs those instead."""
    if "ramps" in only:
        return on_ramps()
    judged, seeds = (step_outcome, STEP_SEEDS) if "steps" in only else (outcome, SEEDS)
    outcomes = [judged(seed, "blind" not in only) for seed in seeds]
    header("Recordings", "Right", "Wrong, not unreliable", "Right, unreliable", "Right, a caution")
    row("All", *counts(outcomes))
    for trait in sorted({trait for each in outcomes for trait in each.traits}):
        row(trait.capitalize(), *counts([each for each in outcomes if trait in each.traits]))
    print()
    header("Seed", "Drawn", "Wrong", "Gravest finding")
    for seed, traits, errors, severity in outcomes:
        if errors:
            row(seed, ", ".join(traits), ", ".join(errors), severity or "none")
