"""One method's result as a record holds it, and whether a repeat has given the same."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from fdrseg_core._util.wording import sweeps_named
from fdrseg_core.data.entries import Entry
from fdrseg_core.workflow.result import Result
from fdrseg_core.workflow.summary import pool_of

# What another processor's rounding may change, with room to spare.
_SAME_LEVEL = 1e-3  # in σ
_SAME_TIME = 0.02  # in samples


def entry_of(result: Result, summary: str = "") -> dict[str, Any]:
    fit, ideal = result.fit, result.ideal
    entry: dict[str, Any] = {
        "method": fit.method,
        "summary": summary,
        "sigma": fit.sigma,
        "alpha": fit.alpha,
        "kernel": None if fit.kernel is None else fit.kernel.tolist(),
        "changepoints": (fit.changepoints + fit.trace.offset).tolist(),
        "levels": fit.levels.tolist(),
        "idealization": ideal
        and {
            "amplitudes": ideal.amplitudes.tolist(),
            "closed": ideal.closed,
            "transitions": (ideal.transitions + fit.trace.offset).tolist(),
            "sequence": ideal.sequence.tolist(),
        },
    }
    if pool := pool_of(result):
        entry["sweeps"] = [
            {
                "sweep": number,
                "baseline": baseline,
                "transitions": (sweep.transitions + sweep.raw.offset).tolist(),
                "sequence": sweep.sequence.tolist(),
            }
            for number, baseline, sweep in zip(
                pool.numbers, pool.baselines.tolist(), pool.sweeps, strict=True
            )
        ]
    return entry


class SavedSweep(NamedTuple):
    number: int
    transitions: tuple[float, ...]
    sequence: tuple[int, ...]

    def is_like(self, other: "SavedSweep") -> bool:
        same_times = _close(self.transitions, other.transitions, _SAME_TIME)
        return same_times and (self.number, self.sequence) == (other.number, other.sequence)


@dataclass(frozen=True)
class SavedResult:
    """From `amplitudes` on, the fields are an idealization's."""

    sigma: float
    kernel_length: int
    changepoints: tuple[int, ...]
    levels: tuple[float, ...]
    amplitudes: tuple[float, ...]
    closed: int | None
    transitions: tuple[float, ...]
    sequence: tuple[int, ...]
    sweeps: tuple[SavedSweep, ...] = ()  # of a pool

    @classmethod
    def parse(cls, entry: Entry) -> Self:
        floats, counts = tuple[float, ...], tuple[int, ...]
        ideal = entry.optional_part("idealization") or Entry({})
        return cls(
            entry.get("sigma", float),
            len(entry.get("kernel", floats | None) or [1]),
            entry.get("changepoints", counts),
            entry.get("levels", floats),
            ideal.get("amplitudes", floats, ()),
            ideal.get("closed", int | None, None),
            ideal.get("transitions", floats, ()),
            ideal.get("sequence", counts, ()),
            tuple(
                SavedSweep(
                    each.get("sweep", int),
                    each.get("transitions", floats),
                    each.get("sequence", counts),
                )
                for each in entry.parts("sweeps")
            ),
        )

    def differences(self, other: Self, rough_times: bool = False) -> list[str]:
        """The names of the parts that differ.

        Version 0.1.0 has `rough_times`: it left a few transitions short of their best times.
        """
        tolerance = _SAME_LEVEL * self.sigma
        agreements = {
            "the change-points": self.changepoints == other.changepoints,
            "the segments' levels or σ": self.changepoints != other.changepoints
            or _close((self.sigma, *self.levels), (other.sigma, *other.levels), tolerance),
            "the idealization's levels": self.closed == other.closed
            and _close(self.amplitudes, other.amplitudes, tolerance),
            "the idealization's transitions": self.sequence == other.sequence
            and self._has_times_of(other, rough_times),
        }
        pairs = zip(self.sweeps, other.sweeps, strict=False)
        if unlike := [saved.number for saved, again in pairs if not saved.is_like(again)]:
            agreements[f"the events of {sweeps_named(unlike)}"] = False
        return [part for part, agrees in agreements.items() if not agrees]

    def _has_times_of(self, other: Self, rough: bool) -> bool:
        if not (rough and self.transitions):
            return _close(self.transitions, other.transitions, _SAME_TIME)
        return _close(self.transitions, other.transitions, self.kernel_length / 2) and bool(
            np.median(np.abs(np.subtract(self.transitions, other.transitions))) <= _SAME_TIME
        )


def _close(saved: tuple[float, ...], again: tuple[float, ...], tolerance: float) -> bool:
    return len(saved) == len(again) and np.allclose(saved, again, rtol=1e-12, atol=tolerance)
