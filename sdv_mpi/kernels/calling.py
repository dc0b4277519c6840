"""Calling a kernel from Python: its arguments as machine words, and the variant that fits them."""

from __future__ import annotations

import hashlib
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from . import cache
from .layout import CHECKED, Constant, Packed
from .machine_code import MachineCode, Word, link


def _flatten(arguments: tuple[Any, ...], words: list[Word]) -> tuple[Any, ...]:
    """Add the arguments to `words`, and return a cheap description of their types."""
    kinds: list[Any] = []
    for value in arguments:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise ValueError("kernels take contiguous arrays")
            address = value.ctypes.data
            words += (address, address, address + value.nbytes) if CHECKED else (address,)
            kinds.append(Packed if isinstance(value, Packed) else value.dtype)
        elif isinstance(value, tuple):
            kinds.append((type(value), _flatten(value, words)))
        elif value is None or isinstance(value, Constant):
            words.append(value or 0)
            kinds.append(value)
        elif isinstance(value, float):
            words.append(value)
            kinds.append("float64")
        else:
            words.append(int(value))
            kinds.append("int64")
    return tuple(kinds)


def entry(module: str, name: str) -> Callable[..., int]:
    """A kernel, callable from Python. Each variant is compiled when it is first needed."""
    variants: dict[Any, Callable[[list[Word]], int]] = {}

    def compiled(kinds: tuple[Any, ...]) -> MachineCode:
        from .compiler import machine_code

        return machine_code(getattr(importlib.import_module(module, __package__), name), kinds)

    def call(*arguments: Any) -> int:
        words: list[Word] = []
        kinds = _flatten(arguments, words)
        if kinds not in variants:
            variant = f"{name}_{hashlib.sha256(repr(kinds).encode()).hexdigest()[:12]}"
            variants[kinds] = link(cache.kept(variant, lambda: compiled(kinds)), words)
        return variants[kinds](words)

    return call
