"""The paper's estimators, and those that it compares them with.

It may import `quantiles` and the layers under that.
"""

from fdrseg_core.estimators.multiscale import dfdrseg, fdrseg, jsmurf, smuce

__all__ = ["dfdrseg", "fdrseg", "jsmurf", "smuce"]
