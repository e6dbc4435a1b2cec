"""A segmentation that is fitted only when it is first read."""

from collections.abc import Callable
from typing import Any, Self

from fdrseg_core.data.segmentation import Segmentation


class _Fitted:
    """A field of the fit. Once that is made, the instance's own value hides this."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, deferred: Any, owner: type) -> Any:
        if deferred is None:
            return self
        vars(deferred).update(vars(deferred._fit()))
        return vars(deferred)[self._name]


class DeferredSegmentation(Segmentation):
    """An idealization's events do not need its segmentation, which can take far longer."""

    changepoints: Any = _Fitted()
    levels: Any = _Fitted()
    windows: Any = _Fitted()

    @classmethod
    def of(cls, fit: Callable[[], Segmentation], **known: Any) -> Self:
        """`known` are all the other fields."""
        deferred = object.__new__(cls)
        vars(deferred).update(known, _fit=fit)
        return deferred
