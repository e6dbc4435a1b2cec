"""Comparing results with the truth of the simulated cases, for the tests and the benchmarks."""

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.data.evaluation import Discoveries, discoveries
from fdrseg_core.simulate.cases.drift import CUTOFF, Drift, drifting_steps
from fdrseg_core.simulate.cases.mixed import StepCase
from fdrseg_core.simulate.cases.model_check import Case
from fdrseg_core.simulate.cases.sweeps import Sweeps
from fdrseg_core.simulate.signals import SIGNALS, Simulation
from fdrseg_core.sweeps.result import IdealizedSweeps
from fdrseg_core.workflow.analysis import analyze
from fdrseg_core.workflow.settings import Settings

_DETRENDED = Settings("fdrseg", remove_drift=True)
_DETRENDED_AND_FILTERED = Settings("dfdrseg", cutoff=CUTOFF, remove_drift=True)


def transition_discoveries(times: np.ndarray, case: Simulation) -> Discoveries:
    """Classify transitions as true or false, after rounding their times to whole samples."""
    n = len(case.trace)
    return discoveries(np.unique(np.clip(np.rint(times), 1, n - 1)), case.changepoints, n)


def wrong_samples(fitted: Floats, states: np.ndarray, levels: np.ndarray) -> int:
    """The number of samples whose fitted value is nearest to a level other than the true one."""
    return int(np.sum(np.abs(fitted[:, None] - levels).argmin(axis=1) != states))


def idealization_is_right(ideal: Idealization, case: Simulation) -> bool:
    """Whether it has the true number of levels, Popen within 0.02, and the cutoff within 15%.

    Every case is filtered at a tenth of its sample rate.
    """
    popen = np.mean(ideal.states != ideal.closed)
    return bool(
        len(ideal.amplitudes) == len(np.unique(case.truth))
        and abs(popen - np.mean(case.truth != 0)) < 0.02
        and abs((ideal.cutoff or 0) / ((case.trace.sample_rate or 1) / 10) - 1) <= 0.15
    )


def errors_of(ideal: Idealization, case: Simulation) -> list[str]:
    """Which are wrong: the number of levels, Popen by over 0.03, or the FDP, if it is over 0.1.

    The usual lag of the transitions is taken out first. It depends on the number of the filter's
    poles, which neither a header nor the trace tells, and it changes no dwell.
    """
    times, true = ideal.transitions, case.changepoints
    if len(times) and len(true):
        nearest = true[np.searchsorted((true[1:] + true[:-1]) / 2, times)]
        times = times - np.median(times - nearest)
    popen = np.mean(ideal.states != ideal.closed)
    wrong = {
        "levels": len(ideal.amplitudes) != len(np.unique(case.truth)),
        "Popen": abs(popen - np.mean(case.truth != 0)) > 0.03,
        "FDP": transition_discoveries(times, case).fdp > 0.1,
    }
    return [name for name, is_wrong in wrong.items() if is_wrong]


def sweeps_are_right(result: IdealizedSweeps, case: Sweeps) -> bool:
    """Whether it has the true number of levels, and confuses open and closed in under 2%."""
    opened = np.array([sweep.states != sweep.closed for sweep in result.sweeps])
    seen = ~np.isnan([sweep.trace.values for sweep in result.sweeps])
    wrong = np.mean((opened != (case.truth != 0))[seen])
    return bool(len(result.amplitudes) == len(np.unique(case.truth)) and wrong < 0.02)


def step_errors(result: IdealizedSweeps, case: StepCase) -> list[str]:
    """Which are wrong in the pulse: the number of levels, Popen by over 0.03, or the sign.

    A level that holds under 0.5% of the time may be found or not.
    """
    times = np.unique(case.levels, return_counts=True)[1] / case.levels.size
    currents = result.amplitudes - result.amplitudes[result.closed]
    rows = slice(*np.subtract(case.pulse, result.sweeps[0].raw.offset))
    seen = ~np.isnan([sweep.trace.values[rows] for sweep in result.sweeps])
    opened = np.array([sweep.states[rows] != sweep.closed for sweep in result.sweeps])
    wrong = {
        "levels": not np.sum(times > 0.005) <= len(currents) <= len(times),
        "Popen": abs(np.mean(opened[seen]) - np.mean(case.levels[seen] != 0)) > 0.03,
        "sign": currents.sum() * case.step <= 0,
    }
    return [name for name, is_wrong in wrong.items() if is_wrong]


def misfit_kinds(case: Case, seed: int, method: str = "auto") -> list[str]:
    """The kinds of misfit that the model check reports for one draw of a case."""
    analysis = analyze(case(np.random.default_rng(seed)), Settings(method=method))
    return [each.kind for each in analysis.misfits]


def drift_fdp_and_power(drift: Drift, n: int, is_filtered: bool, seed: int) -> tuple[float, float]:
    """The FDP, and the share of the true jumps that is found, once the drift is removed."""
    values, jumps = drifting_steps(drift, n, is_filtered, seed)
    fit = analyze(values, _DETRENDED_AND_FILTERED if is_filtered else _DETRENDED).fit
    found = discoveries(fit.jumps, jumps, n)
    return found.fdp, len(found.true) / len(jumps)


def drift_is_invented(signal: str, seed: int) -> bool:
    """Whether drift removal alters one of the paper's signals, which have no drift."""
    trace = SIGNALS[signal](seed=seed).trace
    return not np.array_equal(analyze(trace, _DETRENDED).fit.trace.values, trace.values)
