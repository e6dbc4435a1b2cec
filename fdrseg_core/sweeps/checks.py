"""What was taken out of the sweeps, and findings on whether they show one and the same thing."""

from collections.abc import Iterator

import numpy as np

from fdrseg_core._util.wording import amount, counted, frequency, listed, sweeps_named
from fdrseg_core.channels.checks.suitability import FEWEST_STEPS, NOT_A_CHANNEL, is_whole_cell
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.conditioning.first_pass import NOTABLE_DRIFT, NOTABLE_HUM
from fdrseg_core.data.findings import Finding
from fdrseg_core.data.trace import Trace, moment
from fdrseg_core.sweeps.aligned import Aligned
from fdrseg_core.sweeps.background import Background
from fdrseg_core.sweeps.blocks import extended
from fdrseg_core.sweeps.course import ensemble
from fdrseg_core.sweeps.joining import Joined
from fdrseg_core.sweeps.result import IdealizedSweeps

_CLEAR = 4  # in σ, a gap between levels
_JUMPY = 0.3  # of the least gap between levels: a move of the baseline from sweep to sweep
_POOR_FIT = 1.6  # times the usual sweep's residuals
_TOGETHER, _FEWEST_TOGETHER = 0.8, 8  # the share of the sweeps that step at once; their number

_CROWDED = 0.6  # of the sweeps are open
_FEW_SWEEPS = 4
POLARITY = Finding.of(
    "closed-level-guessed",
    "Which way the channel opens is a guess, and what was subtracted as leak depends on it. If it"
    " is wrong, swap open and closed.",
)


def why_no_popen(result: IdealizedSweeps) -> Finding | None:
    """A whole cell's current repeats so well that subtracting it leaves little. So beside a
    large locked current, only many clear steps of a channel's size are believed."""
    first = result.sweeps[0]
    if first.objection:
        return first.findings[0]
    if result.locked is None:
        return None
    if len(result.sweeps) == 2 and result.n_transitions:
        return Finding.of("two-sweeps")
    is_large = is_whole_cell(result.locked[~np.isnan(result.locked)], first.raw.unit)
    gap = np.diff(result.amplitudes).max(initial=0)
    is_clear = result.n_transitions >= FEWEST_STEPS and gap > _CLEAR * first.sigmas.min()
    is_channel = is_clear and not is_whole_cell(result.amplitudes, first.raw.unit)
    return NOT_A_CHANNEL if is_large and not is_channel else None


def about_sweeps(
    result: IdealizedSweeps, whole: Idealization, aligned: Aligned
) -> Iterator[Finding]:
    background = aligned.background
    first, unit = result.sweeps[0], result.sweeps[0].raw.unit
    sigma = float(first.sigmas.min())
    if background.template is not None:
        yield Finding.of(
            "locked-current-removed",
            f"A current of up to {amount(np.abs(background.template).max(), unit)} is the same in"
            " every sweep. It was taken for capacitive spikes and leak, and subtracted.",
        )
        if len(result.sweeps) < _FEW_SWEEPS:
            yield Finding.of(
                "gating-subtracted",
                "With so few sweeps, gating that they share may be subtracted too.",
            )
        leaks = background.offsets[:, background.main] - background.offsets[:, 0]
        if np.std(leaks) > sigma:
            spread = amount(np.ptp(leaks), unit)
            yield Finding.of(
                "locked-current-removed",
                f"The leak differs between sweeps by up to {spread}, and each had its own taken.",
            )
        if result.n_transitions == 0:
            yield Finding.of(
                "gating-subtracted",
                "No opening is left. If that current is the channels' own, switch this off.",
            )
    if len(blanked := np.flatnonzero(background.blanked)):
        start = moment(first.raw, blanked[0] - first.raw.offset)
        yield Finding.of(
            "artefacts-left-out",
            f"A spike varies between sweeps or overloads the amplifier, so {len(blanked):,} samples"
            f" of each, from {start} on, had no part in the analysis.",
        )
    is_said = any(each.code == "hum-removed" for each in first.findings)
    if (hum := aligned.hum) and hum.rms > NOTABLE_HUM * sigma and not is_said:
        yield Finding.of(
            "hum-removed", f"The sweeps carry {hum.name(first.raw.sample_rate)}, which was removed."
        )
    if aligned.narrowed is not None:
        start, stop = (moment(first.raw, each - first.raw.offset) for each in aligned.narrowed)
        yield Finding.of(
            "one-voltage",
            "An opening has another size at each voltage of a sweep, so only the pulse was"
            f" analysed, from {start} to {stop}. Choose a range to see another part.",
        )
    if np.std(result.baselines) > NOTABLE_DRIFT * sigma:
        spread = amount(np.ptp(result.baselines), unit)
        yield Finding.of(
            "shifts-removed", f"The sweeps' baselines differ by up to {spread}, and were levelled."
        )
    if drift := aligned.drift:
        yield Finding.of(
            "drift-removed",
            f"A baseline drifts by {amount(drift, unit)}, and was levelled.",
        )
    yield from _crowded_spike(result, background)
    yield from _unsure_baselines(result)
    yield from _poor_fits(result, whole, aligned.joined)
    yield from _steps_in_unison(result)


def about_typed(ideal: Idealization, shift: float) -> Iterator[Finding]:
    levels, unit = ideal.amplitudes, ideal.raw.unit
    if levels[ideal.closed] != 0 and 0 in levels and abs(shift) > np.ptp(levels) / 2 > 0:
        yield Finding.of(
            "levels-moved",
            f"The typed levels fit only {amount(shift, unit)} from where they were typed, and"
            f" then {amount(levels[ideal.closed], unit)} is the closed one. Check their sign.",
        )


def about_lowpass(cutoff: float | None, like: Trace) -> Finding:
    rate = like.sample_rate
    return Finding.of(
        "lowpass-added",
        "The noise rises steeply with frequency and hides the openings, so the sweeps were given a"
        f" low-pass at {frequency((cutoff or 0) / (rate or 1), rate)}. Type another to"
        " overrule it.",
    )


def note_on(result: IdealizedSweeps, aligned: Aligned) -> str:
    """As those of `channels.checks.stages.notes_of`, which tell of what was done afterwards."""
    background = aligned.background
    removed = ["its own baseline"] if result.baselines.any() else []
    if aligned.drift:
        removed.append("any drift")
    if background.template is not None:
        removed.append("the current that is locked to the stimulus (capacitive spikes and leak)")
    if aligned.hum:
        removed.append(aligned.hum.name(result.sweeps[0].raw.sample_rate))
    sentences = [f"Each sweep was corrected for {listed(removed)}."] if removed else []
    if blanked := np.count_nonzero(background.blanked):
        samples = counted(int(blanked), "sample")
        sentences.append(f"A spike that could not be subtracted cost each sweep {samples}.")
    sweeps = counted(len(result.sweeps), "sweep")
    sentences.append(f"The levels, the noise and the filter were shared by the {sweeps}.")
    return f"Sweeps: {' '.join(sentences)}"


def _crowded_spike(result: IdealizedSweeps, background: Background) -> Iterator[Finding]:
    """The locked current is known from the closed sweeps, and here there were hardly any."""
    first = result.sweeps[0]
    if result.locked is None or len(result.amplitudes) < 3:
        return
    popen = ensemble(result).popen.to_numpy()
    locked = result.locked[first.raw.offset : background.edges[background.main + 1]][: len(popen)]
    if len(popen := popen[: len(locked)]) <= 2 * len(first.kernel):
        return
    changes = np.abs(locked - extended(locked[2 * len(first.kernel) :], len(locked)))
    if np.any((popen > _CROWDED) & (changes > np.diff(result.amplitudes).min())):
        yield Finding.of(
            "gating-subtracted",
            "Most sweeps open to several levels while the spike lasts, so part of their current may"
            " have been subtracted with it. The peak and the number of channels may be too low.",
        )


def _unsure_baselines(result: IdealizedSweeps) -> Iterator[Finding]:
    """A sweep at one level fits any of them, and only its neighbours tell which."""
    moves = np.abs(np.diff(result.baselines))
    if len(result.amplitudes) == 1:
        if moves.max() > 3 * result.sweeps[0].sigmas[0]:
            yield Finding.of(
                "baselines-unsure",
                "No sweep shows a transition, but their currents differ. Some may be open"
                " throughout: switch off the removal of drift to see.",
            )
        return
    jumpy = moves > _JUMPY * np.ptp(result.amplitudes) / (len(result.amplitudes) - 1)
    flat = np.array([len(sweep.transitions) == 0 for sweep in result.sweeps])
    unsure = flat & (np.append(jumpy, False) | np.append(False, jumpy) | (jumpy.mean() > 1 / 4))
    if unsure.any():
        yield Finding.of(
            "baselines-unsure",
            "The baseline jumps between sweeps, so those with no transition may have been given"
            f" the wrong level. Check {sweeps_named(np.array(result.numbers)[unsure])}.",
        )


def _poor_fits(result: IdealizedSweeps, whole: Idealization, joined: Joined) -> Iterator[Finding]:
    if not result.sweeps[0].sigmas.all():
        return
    scores = (whole.trace.values - whole.filtered()) / whole.sigmas[whole.dwells.compact_states()]
    starts, seen = [each.start for each in joined.rows], ~np.isnan(scores)
    misfits = np.sqrt(
        np.add.reduceat(np.nan_to_num(scores, False) ** 2, starts)
        / np.add.reduceat(seen, starts, dtype=float)
    )
    usual = np.quantile(misfits, 0.5, method="lower")
    if (poor := (misfits > _POOR_FIT * usual) | (misfits < usual / _POOR_FIT**2)).any():
        named = sweeps_named(np.array(result.numbers)[poor])
        yield Finding.of(
            "sweeps-misfit",
            f"The shared levels and noise do not fit {named}."
            " Look for artefacts or another voltage, and reject what is spoilt.",
        )


def _steps_in_unison(result: IdealizedSweeps) -> Iterator[Finding]:
    times = np.sort(np.concatenate([sweep.transitions for sweep in result.sweeps]))
    together = np.searchsorted(times, times + 2) - np.arange(len(times))
    least = max(_TOGETHER * len(result.sweeps), _FEWEST_TOGETHER)
    # In dense gating, many sweeps change level at any moment.
    if together.max(initial=0) >= max(least, 5 * np.median(together) if len(times) > 2000 else 0):
        yield Finding.of(
            "steps-in-unison",
            "Nearly every sweep changes level at the same instant, near"
            f" {moment(result.sweeps[0].raw, round(times[together.argmax()]))}. That is more like"
            " the stimulus than a channel, and it is counted as gating.",
        )
