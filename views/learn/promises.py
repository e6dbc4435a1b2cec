"""Lesson 2: the two error rates, as repetitions stream in."""

from typing import Any, ClassVar

import pandas as pd

import fdrseg_core as fs
from fdrseg_core.plots.lessons import count_chart, rate_charts
from fdrseg_core.progress import report
from fdrseg_core.studies.catalogue import compared, with_known_sigma
from views.charts import Chart, ChartRow
from views.learn.lesson import Lesson, SliderSetting, formula
from views.widgets import stack

_ALPHA, _REPETITIONS = 0.1, 500
_METHODS = ("FDRSeg", "SMUCE", "SMUCE at the linked level")
_BOUNDS = {"fdr": 2 * _ALPHA / (1 - _ALPHA), "fwer": _ALPHA}


def linked_level(jumps: int) -> float:
    return min(1 - (1 - _ALPHA) ** (jumps + 1), 0.999)


class Promises(Lesson):
    question = "What does each method promise?"
    prose = (
        "SMUCE bounds the <b>FWER</b>, the chance of finding more jumps than there are. FDRSeg "
        "bounds the <b>FDR</b>, their expected false share. Both run at α = 0.1 here, and dashed "
        "lines are their bounds: α for SMUCE, and "
        + formula("2α / (1 − α)")
        + " for FDRSeg. FDRSeg tests every segment at α, so with K jumps it is like SMUCE "
        "at the linked level " + formula("α<sub>S</sub> ≈ 1 − (1 − α)<sup><i>K</i> + 1</sup>.")
    )
    sliders: ClassVar = {
        "jumps": SliderSetting(
            "K, the number of jumps", "Teeth of 2 σ in 900 samples.", 50, 1, 100, 1
        )
    }

    def picture(self) -> Any:
        self._counts = Chart("counts", height=220)
        self._rates = ChartRow(*(Chart(name, height=230) for name in ("fdr", "fwer", "power")))
        return stack(self._counts.layout, self._rates.layout)

    def compute(self, **values: Any) -> Any:
        """The next batch of repetitions. Batches grow, since drawing takes longer than a few do."""
        rows, jumps = list(values.get("so_far", [])), values["jumps"]
        estimators = [
            with_known_sigma(fs.fdrseg, alpha=_ALPHA),
            *(with_known_sigma(fs.smuce, alpha=each) for each in (_ALPHA, linked_level(jumps))),
        ]
        done = len(rows) // len(_METHODS)
        for repetition in range(done, min(max(3 * done, 25), done + 150, _REPETITIONS)):
            report("Repeating")
            case = fs.signals.teeth(seed=[values["seed"], repetition], jumps=jumps)
            rows += compared(case, dict(zip(_METHODS, estimators, strict=True)))
        return rows, values

    def draw(self, outcome: Any) -> None:
        rows, values = outcome
        frame, done = pd.DataFrame(rows), len(rows) // len(_METHODS)
        measures = {name: frame[frame.method == name] for name in _METHODS}
        self._counts.show(count_chart(measures, values["jumps"]))
        self._rates.show(rate_charts(measures, _BOUNDS, _REPETITIONS))
        ours, theirs = (measures[name].mean(numeric_only=True) for name in _METHODS[:2])
        self.answer.say(
            f"After {done} repetitions: FDRSeg finds {ours['power']:.0%} of the jumps, with an "
            f"FDR of {ours['fdr']:.1%} but an FWER of {ours['fwer']:.0%}. SMUCE finds "
            f"{theirs['power']:.0%}, with an FWER of {theirs['fwer']:.0%}. The linked level is "
            f"{linked_level(values['jumps']):.3f}."
        )
        if done < _REPETITIONS:
            self.runner.submit(lambda: self.compute(**values | {"so_far": rows}), self.draw)
