"""The methods on offer, and how each is called from `Settings`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from fdrseg_core.channels.idealize import idealize
from fdrseg_core.comparison.binary import binary_segmentation, wbs
from fdrseg_core.comparison.circular import cbs
from fdrseg_core.comparison.penalized import msic, pelt
from fdrseg_core.estimators import dfdrseg, fdrseg, jsmurf, smuce


@dataclass(frozen=True)
class Method:
    label: str
    estimator: Callable[..., Any]
    source: str
    controls: Literal["fdr", "fwer"] | None = None  # so it takes β, α, or neither
    filtered: bool = False  # it takes a kernel


_PAPER = "Li, Munk and Sieling 2016"
METHODS = {
    "fdrseg": Method("FDRSeg", fdrseg, _PAPER, "fdr"),
    "dfdrseg": Method("D-FDRSeg", dfdrseg, _PAPER, "fdr", filtered=True),
    "idealize": Method("Idealize an ion channel", idealize, _PAPER, "fdr", filtered=True),
    "smuce": Method("SMUCE", smuce, "Frick, Munk and Sieling 2014", "fwer"),
    "jsmurf": Method("J-SMURF", jsmurf, "Hotz et al. 2013", "fwer", filtered=True),
    "pelt": Method("PELT", pelt, "Killick, Fearnhead and Eckley 2012"),
    "bs": Method("Binary segmentation", binary_segmentation, "Scott and Knott 1974"),
    "wbs": Method("WBS", wbs, "Fryzlewicz 2014"),
    "cbs": Method("CBS", cbs, "Olshen et al. 2004"),
    "msic": Method("mSIC", msic, "Zhang and Siegmund 2007"),
}
FILTERED_TWINS = {"fdrseg": "dfdrseg", "smuce": "jsmurf"}
