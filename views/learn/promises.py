"""Lesson 2: the two error rates, as repetitions stream in."""

from typing import Any, ClassVar

import numpy as np
from bokeh.models import DataRange1d, Span

import fdrseg_core as fs
from fdrseg_core.progress import report
from fdrseg_core.studies.catalogue import Row, compared, with_known_sigma
from views.charts import BLUE, GREEN, GREY, ORANGE, chart, columns, grid, quiet_legend
from views.learn.lesson import Knob, Lesson, formula
from views.widgets import stack

_ALPHA, _REPETITIONS, _BATCH = 0.1, 500, 25
_COLOURS = {"FDRSeg": ORANGE, "SMUCE": BLUE, "SMUCE at the linked level": GREEN}
_RATES = {
    "fdr": "FDR: share of false jumps",
    "fwer": "FWER: chance of too many",
    "power": "Power: share of jumps found",
}
_BOUNDS = {"fdr": (2 * _ALPHA / (1 - _ALPHA), "FDRSeg"), "fwer": (_ALPHA, "SMUCE")}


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
    knobs: ClassVar = {
        "jumps": Knob("K, the number of jumps", "Teeth of 2 σ in 900 samples.", 50, 1, 100, 1)
    }

    def picture(self) -> Any:
        self._rows: list[Row] = []
        self._counts = {name: columns("count", "share") for name in _COLOURS}
        self._running = {
            name: columns("repetition", *_RATES, name=f"running {name}") for name in _COLOURS
        }
        histogram = chart(
            "",
            "Number of jumps found",
            "Share of repetitions",
            height=220,
            y_range=DataRange1d(start=0),
        )
        self._true_count = Span(
            dimension="height", line_dash="dotted", line_color=GREY, line_width=2
        )
        histogram.add_layout(self._true_count)
        rates = {
            key: chart(
                title,
                "Repetitions",
                height=230,
                x_range=(0, _REPETITIONS),
                y_range=(-0.01, 0.3 if key == "fdr" else 1.02),
            )
            for key, title in _RATES.items()
        }
        for name, colour in _COLOURS.items():
            histogram.vbar(
                "count",
                0.9,
                "share",
                source=self._counts[name],
                color=colour,
                fill_alpha=0.55,
                line_color=None,
                legend_label=name,
            )
            width = 5 if name == "SMUCE" else 2  # so that it shows under its twin
            for key, plot in rates.items():
                plot.line(
                    "repetition", key, source=self._running[name], color=colour, line_width=width
                )
        for key, (bound, name) in _BOUNDS.items():
            rates[key].add_layout(
                Span(location=bound, line_dash="dashed", line_color=_COLOURS[name], line_width=1.5)
            )
        quiet_legend(histogram)
        return stack(grid(histogram), grid(*rates.values()))

    def compute(self, **values: Any) -> Any:
        """The next batch of repetitions."""
        rows, jumps = list(values.get("so_far", [])), values["jumps"]
        estimators = [
            with_known_sigma(fs.fdrseg, alpha=_ALPHA),
            *(with_known_sigma(fs.smuce, alpha=each) for each in (_ALPHA, linked_level(jumps))),
        ]
        done = len(rows) // len(_COLOURS)
        for repetition in range(done, done + _BATCH):
            report("Repeating")
            case = fs.signals.teeth(seed=[values["seed"], repetition], jumps=jumps)
            rows += compared(case, dict(zip(_COLOURS, estimators, strict=True)))
        return rows, values

    def draw(self, outcome: Any) -> None:
        rows, values = outcome
        means = {}
        for name in _COLOURS:
            own = [row for row in rows if row["method"] == name]
            repetitions = np.arange(1, len(own) + 1)
            running = {key: np.cumsum([row[key] for row in own]) / repetitions for key in _RATES}
            self._running[name].data = {"repetition": repetitions, **running}
            counts, times = np.unique([row["count"] for row in own], return_counts=True)
            self._counts[name].data = {"count": counts, "share": times / len(own)}
            means[name] = {key: running[key][-1] for key in _RATES}
        self._true_count.location = values["jumps"]
        ours, theirs = means["FDRSeg"], means["SMUCE"]
        self.answer.say(
            f"After {len(own)} repetitions: FDRSeg finds {ours['power']:.0%} of the jumps, with an "
            f"FDR of {ours['fdr']:.1%} but an FWER of {ours['fwer']:.0%}. SMUCE finds "
            f"{theirs['power']:.0%}, with an FWER of {theirs['fwer']:.0%}. The linked level is "
            f"{linked_level(values['jumps']):.3f}."
        )
        if len(own) < _REPETITIONS:
            self.runner.submit(lambda: self.compute(**values | {"so_far": rows}), self.draw)
