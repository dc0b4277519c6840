"""Typed, checked access to one table of a case file. Every error names its key."""

from __future__ import annotations

import difflib
import math
import re
import reprlib
from collections.abc import Iterable, Sequence
from typing import Any

from ..errors import InputError
from ..formula import Formula, Value
from ..model import LARGEST, SMALLEST, Interval
from .text import number_cure


class ListError(InputError):
    """A list has the wrong length or order, which decimal commas can cause."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest valid name if there is one, and else all of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower()[:100], by_lower, n=1)
    if nearest:
        return f"did you mean {by_lower[nearest[0]]}?"
    return f"choose from {', '.join(by_lower.values())}"


class Table:
    """A TOML table at the dotted `path`, which may hold only the given keys."""

    def __init__(self, content: Any, path: str, keys: Sequence[str]) -> None:
        if not isinstance(content, dict):
            raise InputError(f"{path}: must be a table, [{path}], not {reprlib.repr(content)}")
        self.content = content
        self.path = path
        for key in content:
            if key not in keys:
                raise self.error(key, f"unknown key; {suggestion(key, keys)}")

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def name(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.name(key)}: {cause}")

    def list_error(self, key: str, cause: str) -> InputError:
        return ListError(f"{self.name(key)}: {cause}", key)

    def get(self, key: str, default: Any = None) -> Any:
        """The raw value. Without a default the key is required, here and in all readers."""
        value = self.content.get(key, default)
        if value is None:
            raise self.error(key, "is missing")
        return value

    def table(self, key: str, keys: Sequence[str]) -> Table:
        return Table(self.get(key, {}), self.name(key), keys)

    def tables(self, key: str, keys: Sequence[str]) -> list[Table]:
        entries = self.get(key, [])
        entries = entries if isinstance(entries, list) else [entries]
        return [Table(entry, f"{key}[{index}]", keys) for index, entry in enumerate(entries)]

    def refuse_both(self, first: str, second: str) -> None:
        if first in self and second in self:
            raise self.error(first, f"is an alternative to {self.name(second)}; give only one")

    def text(self, key: str, default: str | None = None) -> str:
        value = self.get(key, default)
        if not isinstance(value, str):
            raise self.error(key, f"must be text in quotes, not {reprlib.repr(value)}")
        if re.search("[\0\ud800-\udfff]", value):
            raise self.error(key, "holds a character that is not valid text")
        return value

    def choice(self, key: str, choices: Sequence[str], default: str | None = None) -> Any:
        """One of `choices`, whatever its case and the spaces around it."""
        if default is None and key not in self:
            raise self.error(key, f"is missing; choose from {', '.join(choices)}")
        word = self.text(key, default).strip()
        for choice in choices:
            if choice.lower() == word.lower():
                return choice
        raise self.error(key, f"unknown value {reprlib.repr(word)}; {suggestion(word, choices)}")

    def flag(self, key: str) -> bool:
        value = self.get(key, False)
        if not isinstance(value, bool):
            raise self.error(key, f"must be true or false, not {reprlib.repr(value)}")
        return value

    def number(
        self, key: str, default: float | None, low: float = -math.inf, high: float = math.inf
    ) -> float:
        value = self.as_number(key, self.get(key, default))
        if not low <= value <= high:
            limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise self.error(key, f"must be {limits}, not {value:g}")
        return value

    def positive(self, key: str, default: float | None = None, infinite: bool = False) -> float:
        return self.as_positive(key, self.get(key, default), infinite)

    def integer(self, key: str, default: int | None, low: int, high: int) -> int:
        return self.as_integer(key, self.get(key, default), low, high)

    def items(self, key: str) -> list[Any]:
        """A list; a lone value counts as a list of one."""
        value = self.get(key)
        return value if isinstance(value, list) else [value]

    def per_axis(self, key: str, dimensions: int, default: Any = None) -> list[Any]:
        """A list with an entry for each axis; a lone value serves them all."""
        value = self.get(key, default)
        if not isinstance(value, list):
            return [value] * dimensions
        if len(value) != dimensions:
            raise self.list_error(key, f"has {len(value)} entries, but the mesh is {dimensions}D")
        return value

    def as_number(self, key: str, value: Any, infinite: bool = False) -> float:
        if isinstance(value, str):
            cure = number_cure(value) or ("drop the quotes" if _is_number(value) else "")
            cause = f"must be a number, not the text {reprlib.repr(value)}"
            raise self.error(key, f"{cause}; {cure}" if cure else cause)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.error(key, f"must be a number, not {reprlib.repr(value)}")
        if value != value:
            raise self.error(key, "is NaN; give a number")
        if abs(value) == math.inf:
            if not infinite:
                raise self.error(key, f"must be finite, not {value}")
        elif abs(value) > LARGEST:
            raise self.error(key, f"is beyond {LARGEST:g}; choose other units")
        return float(value) + 0.0  # makes -0.0 plain zero

    def as_value(self, key: str, value: Any) -> Value:
        """A number, or text as a formula."""
        if isinstance(value, str):
            return Formula(value, self.name(key))
        return self.as_number(key, value)

    def as_positive(self, key: str, value: Any, infinite: bool = False) -> float:
        number = self.as_number(key, value, infinite)
        if number <= 0:
            raise self.error(key, f"must be positive, not {number:g}")
        if number < SMALLEST:
            raise self.error(key, f"is below {SMALLEST:g}; choose other units")
        return number

    def as_integer(self, key: str, value: Any, low: int, high: int, why: str = "") -> int:
        """A whole number; `why` explains the upper limit."""
        if not self.as_number(key, value).is_integer():
            raise self.error(key, f"must be a whole number, not {value}")
        if value < low:
            raise self.error(key, f"must be at least {low}, not {value}")
        if value > high:
            raise self.error(key, f"must be at most {high:,}, not {value}{why}")
        return int(value)

    def as_interval(self, key: str, value: Any, infinite: bool = False) -> Interval:
        if not isinstance(value, list) or len(value) != 2:
            raise self.list_error(key, f"must be a pair [low, high], not {reprlib.repr(value)}")
        low, high = (self.as_number(key, end, infinite) for end in value)
        if not low < high:
            raise self.list_error(key, f"must run from low to high, not [{low:g}, {high:g}]")
        return low, high


def _is_number(text: str) -> bool:
    return re.fullmatch(r"\s*[-+]?(\d+(\.\d+)?([eE][-+]?\d+)?|inf)\s*", text) is not None
