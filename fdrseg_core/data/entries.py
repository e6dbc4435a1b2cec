"""Reading a record's JSON, which anyone may have edited. Each error names the key at fault."""

from dataclasses import MISSING, fields
from typing import Any, Self, TypeVar

from fdrseg_core._util.wording import excerpt
from fdrseg_core.data.parameters import as_kind
from fdrseg_core.errors import InputError

T = TypeVar("T")


class Entry:
    """A JSON object, and the keys that lead to it."""

    def __init__(self, values: dict[str, Any], path: str = "") -> None:
        self.values, self._path = values, path

    def get(self, key: str, kind: Any, default: Any = MISSING) -> Any:
        if key in self.values:
            return as_kind(self.values[key], kind, f"The entry {self._path}{key}")
        if default is MISSING:
            raise InputError(f"The entry {self._path}{key} is missing.")
        return default

    def part(self, key: str) -> Self:
        return type(self)(self.get(key, dict), f"{self._path}{key}.")

    def optional_part(self, key: str) -> Self | None:
        return None if self.values.get(key) is None else self.part(key)

    def parts(self, key: str) -> list[Self]:
        rows = enumerate(self.get(key, tuple[dict, ...], ()))
        return [type(self)(row, f"{self._path}{key}[{index}].") for index, row in rows]

    def built(self, kind: type[T], **parts: Any) -> T:
        """A dataclass with these values for its fields. `parts` have been read already."""
        declared = {each.name: each for each in fields(kind)}  # type: ignore[arg-type]
        if unknown := self.values.keys() - declared.keys():
            raise InputError(f"The entry {excerpt(self._path + min(unknown), 80)} is unknown.")
        plain = (each for name, each in declared.items() if name not in parts)
        return kind(**{f.name: self.get(f.name, f.type, f.default) for f in plain}, **parts)
