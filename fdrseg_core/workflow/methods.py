"""The methods on offer, by the names that settings, flags and records use."""

from fdrseg_core.channels import idealize
from fdrseg_core.estimators import binary, circular, multiscale, penalized

METHODS = {
    "fdrseg": multiscale.FDRSEG,
    "dfdrseg": multiscale.DFDRSEG,
    "idealize": idealize.IDEALIZE,
    "smuce": multiscale.SMUCE,
    "jsmurf": multiscale.JSMURF,
    "pelt": penalized.PELT,
    "bs": binary.BINARY,
    "wbs": binary.WBS,
    "cbs": circular.CBS,
    "msic": penalized.MSIC,
}
