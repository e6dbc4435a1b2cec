"""Caching a computed value under a key that names everything it depends on."""

from collections.abc import Callable, Hashable, MutableMapping
from typing import Any, TypeVar

T = TypeVar("T")
Memo = MutableMapping[Any, Any]


def cached(memo: Memo, key: Hashable, make: Callable[[], T]) -> T:
    if (value := memo.get(key)) is None:
        memo[key] = value = make()
    return value
