"""How well `idealize` does, with no settings, beside the published method."""

import numpy as np

import fdrseg_core as fs
from benchmarks.common import SHARED, header, row, seconds, wanted
from fdrseg_core.data.findings import worst
from fdrseg_core.simulate.cases.channels import (
    ERROR_RATE,
    LEVELS,
    SYNAPTIC,
    UNDISTURBED,
    drifting_channels,
    whole_cell,
)
from fdrseg_core.studies.scoring import idealization_is_right, transition_discoveries, wrong_samples

KERNEL = fs.bessel_kernel(0.1)
FINDING_SEEDS = range(1000, 1010)


def found_and_false(cases: list[fs.signals.Simulation], estimator) -> str:
    true = total = 0
    fdps = []
    for case in cases:
        judged = transition_discoveries(estimator(case.trace), case)
        true, total = true + len(judged.true), total + len(case.changepoints)
        fdps.append(judged.fdp)
    return f"{true / total:.2f} K, FDR {np.mean(fdps):.3f}"


def simulated() -> None:
    for name, make in UNDISTURBED.items():
        cases = [make(seed) for seed in range(100)]
        published = found_and_false(
            cases, lambda trace: fs.dfdrseg(trace, KERNEL, 0.05).changepoints
        )
        row(name, published, found_and_false(cases, lambda trace: fs.idealize(trace).transitions))

    silent = [
        fs.signals.channel(1, seed, opening_rate=1e-9, closing_rate=1).trace for seed in range(200)
    ]
    published = np.mean(
        [len(fs.dfdrseg(trace, KERNEL, 0.05).changepoints) == 0 for trace in silent]
    )
    ours = np.mean([len(fs.idealize(trace).transitions) == 0 for trace in silent])
    row("Filtered noise: traces with no event", f"{published:.1%}", f"{ours:.1%}")

    threshold, ours = np.mean(
        [
            [
                wrong_samples(each, truth, np.arange(6))
                for each in (trace.values, fs.idealize(trace).fitted())
            ]
            for trace, truth in map(drifting_channels, range(10))
        ],
        axis=0,
    )
    row(
        "Five channels on a drift: wrong samples", f"{threshold:,.0f} (a threshold)", f"{ours:,.0f}"
    )


def public() -> None:
    for name in ("outfinaltest44.csv", "outfinaltest78.csv", "outfinaltest1.csv"):
        recording = fs.read(SHARED / "data/truth" / name)
        trace, states = recording.trace(0), recording.trace(1).values.astype(int)
        levels = np.bincount(states, trace.values) / np.bincount(states)
        published = wrong_samples(fs.fdrseg(trace, 0.05).fitted(), states, levels)
        row(
            f"{name}: wrong samples",
            f"{published:,} (given the levels)",
            f"{np.sum(fs.idealize(trace).states != states):,}",
        )

    trace = fs.read(SHARED / "data/real/SingleChan-0001_1.csv").trace()
    fits = fs.dfdrseg(trace, fs.bessel_kernel(0.2, 8), 0.05).fitted(), fs.idealize(trace).fitted()
    depths = [[np.median(fit) - fit[at - 8 : at + 8].min() for at in (8202, 9173)] for fit in fits]
    row(
        "SingleChan-0001_1.csv: depth of the spikes at 8,202 and 9,173",
        *("{:.0f}, {:.0f}".format(*each) for each in depths),
    )

    trace = fs.read(SHARED / "data/real/test2.abf").trace()
    work = [lambda: fs.dfdrseg(trace, fs.bessel_kernel(0.15), 0.05), lambda: fs.idealize(trace)]
    plain, ours = [(each(), seconds(each, 3))[1] for each in work]
    row("test2.abf: time", f"{plain:.2f} s", f"{ours:.2f} s ({ours / plain:.1f} ×)")


def error_rates() -> None:
    header("Case", "Power", "FDP", "Estimated")
    for name, make in ERROR_RATE.items():
        rows = []
        for case in map(make, range(100)):
            ideal = fs.idealize(case.trace, kernel=KERNEL)
            found, true = transition_discoveries(ideal.transitions, case), len(case.changepoints)
            rows.append((len(found.true), true, found.fdp, ideal.estimated_fdp))
        found, true, fdp, estimate = np.mean(rows, axis=0)
        row(name, f"{found / true:.2f}", f"{fdp:.3f}", f"{estimate:.3f}")


def levels() -> None:
    header("Case", "Right, of 50")
    for name, make in LEVELS.items():
        row(
            name,
            sum(
                idealization_is_right(fs.idealize(case.trace), case)
                for case in map(make, range(50))
            ),
        )
    objections = [fs.idealize(whole_cell(seed).trace).objection for seed in range(50)]
    row("A whole-cell current gets no Popen", sum(map(bool, objections)))


def synaptic() -> None:
    header("Synaptic currents", "No Popen, of 50", "Only a warning")
    for name, make in SYNAPTIC.items():
        found = [fs.idealize(make(seed)) for seed in range(50)]
        warned = sum(
            any(each.code == "one-way-steps" for each in ideal.findings) for ideal in found
        )
        row(name, sum(bool(each.objection) for each in found), warned)


def findings() -> None:
    """As a classifier of right and wrong results. A current that is no channel's has no right
    Popen, so all its results count as wrong."""
    groups = {"Undisturbed": UNDISTURBED, "Error rate": ERROR_RATE, "Levels": LEVELS}
    header(
        "Simulated cases",
        "Right: any finding",
        "Right: a caution or worse",
        "Right: unreliable",
        "Wrong: no caution or worse",
    )
    everything = []
    for title, group in groups.items():
        judged = []
        for case in (make(seed) for make in group.values() for seed in FINDING_SEEDS):
            ideal = fs.idealize(case.trace)
            judged.append((idealization_is_right(ideal, case), worst(ideal.findings)))
        row(title, *classified(judged))
        everything += judged
    row("All channels", *classified(everything))
    traces = [make(seed) for make in SYNAPTIC.values() for seed in FINDING_SEEDS]
    traces += [whole_cell(seed).trace for seed in FINDING_SEEDS]
    row("No channel", *classified([(False, worst(fs.idealize(each).findings)) for each in traces]))


def classified(judged: list[tuple[bool, str]]) -> list[str]:
    """Each pair is whether a result is right, and its gravest severity, which may be empty."""
    right = [severity for is_right, severity in judged if is_right]
    wrong = [severity for is_right, severity in judged if not is_right]
    return [
        share(right, ("note", "caution", "unreliable")),
        share(right, ("caution", "unreliable")),
        share(right, ("unreliable",)),
        share(wrong, ("", "note")),
    ]


def share(severities: list[str], among: tuple[str, ...]) -> str:
    count, total = sum(each in among for each in severities), len(severities)
    return f"{count} of {total} ({count / total:.0%})" if total else "no such result"


def main(only: list[str]) -> None:
    for table in (error_rates, levels, synaptic, findings):
        if wanted(table.__name__, only):
            table()
            print()
    header("Case", "Published method", "`idealize`")
    if wanted("simulated", only):
        simulated()
    if wanted("public", only) and SHARED.exists():
        public()
