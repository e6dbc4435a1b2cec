"""The methods on offer, and how each is called from `Settings`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from fdrseg_core.estimators import dfdrseg, fdrseg, smuce
from fdrseg_core.segmentation import Segmentation


@dataclass(frozen=True)
class Method:
    label: str
    hint: str
    estimator: Callable[..., Segmentation]
    controls: Literal["fdr", "fwer"] | None = None  # so it takes β, α, or neither
    filtered: bool = False  # it takes a kernel
    source: str = "Li, Munk and Sieling 2016"


METHODS = {
    "fdrseg": Method("FDRSeg", "bounds the share of false jumps", fdrseg, "fdr"),
    "dfdrseg": Method("D-FDRSeg", "FDRSeg for filtered recordings", dfdrseg, "fdr", filtered=True),
    "smuce": Method(
        "SMUCE",
        "bounds the chance of any extra jump",
        smuce,
        "fwer",
        source="Frick, Munk and Sieling 2014",
    ),
}
