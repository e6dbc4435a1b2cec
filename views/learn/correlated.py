"""Lesson 4: three methods on a filtered channel."""

from typing import Any, ClassVar

import fdrseg_core as fs
from fdrseg_core._util.wording import counted
from views.learn.lesson import Lesson, SliderSetting
from views.learn.stacked import StackedFits, scenes_of


class Correlated(Lesson):
    question = "What if the noise is correlated?"
    prose = (
        "An amplifier's filter makes neighbouring samples alike, so noise alone builds little"
        " hills. FDRSeg assumes white noise, and takes them for jumps. <b>D-FDRSeg</b> simulates"
        " its thresholds with the filter, and so does <b>J-SMURF</b>, its FWER counterpart. The"
        " channel is simulated: 1 pA, filtered at 1 kHz, and sampled at 10 kHz."
    )
    sliders: ClassVar = {
        "rate": SliderSetting(
            "Transitions a second",
            "Faster gating has more events too brief to see.",
            60,
            10,
            300,
            10,
        ),
        "snr": SliderSetting(
            "Signal-to-noise ratio", "The jump over the noise's σ.", 3.0, 1.0, 10.0, 0.5
        ),
    }

    first_seed = 2

    def picture(self) -> Any:
        self._fits = StackedFits("correlated", self.downloads, hidden=frozenset({"intervals"}))
        return self._fits.layout

    def compute(self, **values: Any) -> Any:
        case = fs.signals.channel(
            1 / values["snr"], values["seed"], opening_rate=values["rate"], duration=0.3
        )
        fits = {
            "FDRSeg, β = 0.05": fs.Settings("fdrseg", 0.05),
            "D-FDRSeg, β = 0.05": fs.Settings("dfdrseg", 0.05),
            "J-SMURF, α = 0.05": fs.Settings("jsmurf", alpha=0.05),
        }
        return *scenes_of(case, fits), len(case.changepoints)

    def draw(self, outcome: Any) -> None:
        scenes, (naive, filtered, cautious), count = outcome
        self._fits.show(scenes)
        self.answer.say(
            f"FDRSeg invents {counted(len(naive.false), 'jump')}: its promise is void. Of"
            f" {counted(count, 'real jump')}, D-FDRSeg finds {len(filtered.true)}, with"
            f" {len(filtered.false)} false, and J-SMURF {len(cautious.true)}. No bound is proven"
            " for D-FDRSeg."
        )
