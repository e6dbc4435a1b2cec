"""Censored dwells, intervals, flags, currents and bursts."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime, brentq, minimize

import fdrseg_core as fs
from fdrseg_core.kinetics.bursts import misclassified, suggested_t_crit
from fdrseg_core.kinetics.likelihood import Likelihood
from fdrseg_core.kinetics.settings import EventSettings
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.simulate.cases.dwells import MIXTURES
from fdrseg_core.simulate.cases.sweeps import steady, stepped
from fdrseg_core.studies.coverage import covers, mixture_coverage, sweeps_coverage
from support.findings import codes, message

pytestmark = pytest.mark.usefixtures("quick_thresholds")


def plain_likelihood(taus, weight, dwells, ended, under_way):
    weights, total = np.array([weight, 1 - weight]), 0.0
    for dwell, has_ended, is_under_way in zip(dwells, ended, under_way, strict=True):
        shares = weights * taus / (weights @ taus) if is_under_way else weights
        total += np.log(shares @ (np.exp(-dwell / taus) / (taus if has_ended else 1)))
    return total


def events_of(*sweeps):
    """Each sweep is the lengths of its dwells, from a shut one."""
    parts = []
    for lengths in sweeps:
        durations, states = np.array(lengths, dtype=float), np.arange(len(lengths)) % 2
        complete = np.pad(np.ones(len(lengths), dtype=bool)[1:-1], 1)[: len(lengths)]
        columns = (0 * states, np.cumsum(durations) - durations, durations, states, states)
        parts.append(fs.Events(*columns, 1.0 * states, complete, durations, 0.0, False))
    return fs.Events.pooled(parts)


def test_the_likelihood_and_its_gradient_match_the_plain_ones():
    rng = np.random.default_rng(0)
    dwells, (ended, under_way) = rng.exponential(size=60), rng.random((2, 60)) < [[0.7], [0.3]]
    dwells /= dwells.mean()
    likelihood, point = Likelihood.of(dwells, ended, under_way, 0.1), np.log([0.3, 2.0, 1.5])
    value, gradient = likelihood.at(point)
    assert value == pytest.approx(
        plain_likelihood(np.array([0.3, 2]), 0.6, dwells, ended, under_way)
    )
    assert gradient == pytest.approx(approx_fprime(point, lambda p: likelihood.at(p)[0]), abs=1e-4)


def test_an_interval_ends_where_the_profile_has_fallen_by_its_due():
    rng = np.random.default_rng(1)
    dwells = rng.exponential(rng.choice([1.0, 15.0], 80))
    fit, yes = fs.fit_mixture(dwells, 0.0, 2), np.ones(80, dtype=bool)

    def fall(slow):
        def cost(x):
            return -plain_likelihood(np.array([x[0], slow]), x[1], dwells, yes, ~yes)

        best = minimize(cost, [1, 0.5], bounds=[(0.1, 5), (0.05, 0.95)])
        return fit.log_likelihood + best.fun - 1.92

    tau = fit.time_constants[1]
    ends = [brentq(fall, *sorted([tau, far]), xtol=0.01) for far in (tau / 2, 2 * tau)]
    assert fit.time_intervals[1] == pytest.approx(ends, rel=0.005)


@pytest.mark.slow
def test_intervals_hold_the_truth():
    case = MIXTURES["τ = 1 and 20, 100 dwells"]
    assert np.mean([mixture_coverage(*case, seed) for seed in range(50)]) >= 0.9

    def popen(seed):
        rng = np.random.default_rng(seed)
        lengths = rng.exponential(np.column_stack([rng.choice([1, 99], 80), [10] * 80]))
        return events_of(lengths.ravel()).popen()

    assert np.mean([covers(popen(seed), 1 / 6) for seed in range(200)]) >= 0.9


@pytest.mark.slow
def test_short_sweeps_give_the_rates():
    held, rates = sweeps_coverage(0)
    assert rates == pytest.approx([10, 100], rel=0.1)
    assert held[0]


def test_a_first_latency_is_no_shut_time():
    case = stepped([[0, 100], [100, 0]], [0, 1], 0, spike=0, leak=0, pulse=(0.06, 0.2), sweeps=20)
    kinetics = Kinetics(fs.idealize_sweeps(case.traces).events())
    assert kinetics.mixtures["Shut"].time_constants == pytest.approx([0.01], rel=0.2)
    assert codes(kinetics)[0] == "gating-follows-stimulus"


def test_a_dwell_counts_until_a_gap_and_not_after_it():
    y = fs.signals.steps(1000, [200, 400, 600, 800], [0, 1, 0, 1, 0], 0.05).trace
    periods = fs.idealize(y, exclude=[(250, 350), (550, 650)]).events().periods
    assert periods.seen.tolist() == [200, 50, 150, 0, 200]
    assert periods.ended.tolist() == [True, False, False, False, False]


def test_doubtful_components_are_flagged_in_the_table_and_the_sentences():
    rng = np.random.default_rng(0)
    lengths = rng.exponential(5, 400)
    lengths[[101, 201, 301]] = 900  # three long openings
    kinetics = Kinetics(events_of([*lengths, 5000]))  # and a last shut time that never ends
    table = kinetics.table().set_index("quantity")
    assert table.flag["Open time constant 1"] == table.findings["Open time constant 1"] == ""
    assert "tau-few-dwells" in table.findings["Open time constant 2"].split()
    assert " 3 dwells" in table.flag["Open time constant 2"]
    assert "tau-on-bound" in table.findings["Shut time constant 2"].split()
    assert message(kinetics.on("dwells/shut/2"), "tau-on-bound") in kinetics.cautions()
    assert " ".join(kinetics.fits()).count("⚠") == 3  # the silence at the end is not steady


def test_needless_components_are_flagged():
    events = events_of(np.random.default_rng(0).exponential(5, 600))
    kinetics = Kinetics(events, EventSettings(open_components=3))
    assert [len(kinetics.mixtures[period].areas) for period in ("Open", "Shut")] == [3, 1]
    assert all(component.flag for component in kinetics.components("Open"))


def test_the_unitary_current_counts_from_the_closed_level():
    case = steady(20, 60, 0, sweeps=10, channels=2)
    kinetics = Kinetics(fs.idealize_sweeps(list(5 - 2 * case.values), closed=-1).events())
    assert covers(kinetics.unitary.current, -2)
    assert 0.002 < kinetics.unitary.error < 0.03
    assert [peak.mean for peak in kinetics.peaks] == pytest.approx([5, 3, 1], abs=0.08)


def test_bursts_by_hand():
    bursts = events_of([50, 4, 1, 5, 30, 7, 2], [3, 2, 2, 2, 40]).bursts(10)
    assert bursts.to_frame().to_dict("list") == {
        "sweep": [0, 0, 1],
        "start": [50, 90, 3],
        "length": [10, 7, 6],
        "openings": [2, 1, 2],
        "popen": [0.9, 1, 4 / 6],
        "censored": [False, True, True],
    }
    assert (bursts.mean_length().value, bursts.popen().value) == (23 / 2, 20 / 23)


def test_t_crit_misclassifies_equal_shares():
    rng = np.random.default_rng(0)
    shut = fs.fit_mixture(rng.exponential(rng.choice([1.0, 200.0], 2000)), 0.0)
    within, between = misclassified(shut, suggested_t_crit(shut))
    assert within == pytest.approx(between, rel=0.02)
    assert suggested_t_crit(fs.fit_mixture(rng.exponential(size=500), 0.0)) is None
