"""The paper's estimators, and those that it compares them with."""

from fdrseg_core.estimators.multiscale import dfdrseg, fdrseg, jsmurf, smuce

__all__ = ["dfdrseg", "fdrseg", "jsmurf", "smuce"]
