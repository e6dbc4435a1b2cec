"""How an estimator declares itself to the page, the command and the record."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature
from typing import Any, Literal

from fdrseg_core.parameters import Parameters


@dataclass(frozen=True)
class Method:
    """`estimator` gets the trace, and by name `sigma` and each field of `parameters`."""

    label: str
    estimator: Callable[..., Any]
    source: str  # to cite
    parameters: tuple[type[Parameters], ...] = ()
    controls: Literal["fdr", "fwer"] | None = None
    filtered: bool = False  # it also takes a `kernel`
    idealizes: bool = False  # it conditions the trace and measures the noise itself
    rival: str = "fdrseg"  # the method that is first offered beside it
    filtered_twin: str | None = None  # to use instead where the noise is correlated

    def default(self, name: str, otherwise: Any = None) -> Any:
        """What the library's function takes for an argument that is left out."""
        argument = signature(self.estimator).parameters.get(name)
        return otherwise if argument is None else argument.default
