"""What the readers of geometry files share: text, numbers and the limit on size."""

from __future__ import annotations

import math
import re

import numpy as np

from ...errors import InputError
from ..text import marked_encoding

MOST_FACETS = 5_000_000


def check_count(facets: int) -> None:
    if facets > MOST_FACETS:
        raise InputError(
            f"has {facets:,} facets, and the limit is {MOST_FACETS / 1e6:g} million; "
            "export it with a coarser tolerance"
        )


def decoded(content: bytes) -> str:
    """Only numbers matter, so a title in an unknown code page does no harm."""
    text = content.decode(marked_encoding(content) or "utf-8", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError("is not text")
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\u2212", "-")
    return re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text


def number(word: str) -> float | None:
    """Also with a decimal comma or a Fortran exponent. None for anything not finite."""
    try:
        value = float(word.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def numbers(words: list[str], count: int, line: int) -> list[float]:
    values = [value for word in words[:count] if (value := number(word)) is not None]
    if len(values) < count:
        raise InputError(f"line {line}: expected {count} numbers, not {' '.join(words)!r:.80}")
    return values


def as_typed(single: np.ndarray) -> np.ndarray:
    """The shortest decimals that round to these single-precision numbers.

    A face drawn at 0.1 then lies on a cell face at 0.1, and text and binary files agree.
    """
    distinct, where = np.unique(single, return_inverse=True)
    exact = distinct.astype(float)
    result = exact.copy()
    decade = np.floor(np.log10(np.maximum(np.abs(exact), 1e-13)))
    for digits in (9, 8, 7, 6):
        factor = 10.0 ** np.maximum(digits - 1 - decade, 0)
        rounded = np.round(exact * factor) / factor
        result = np.where(rounded.astype(np.float32) == distinct, rounded, result)
    return result[where].reshape(single.shape)
