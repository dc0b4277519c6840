"""Formulas of place and time. They are parsed here and evaluated on floats, never run as Python."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError

LONGEST, DEEPEST = 1000, 60
VARIABLES = ("x", "y", "z", "t")


def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, chosen, otherwise))


def _comparison(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """1 or 0; but a comparison must not hide a value that is not a number."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


# Each with its number of arguments; 0 stands for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    "tanh": (np.tanh, 1),
    "abs": (np.abs, 1),
    "min": (lambda *values: reduce(np.minimum, values), 0),
    "max": (lambda *values: reduce(np.maximum, values), 0),
    "where": (_where, 3),
    "atan2": (np.arctan2, 2),
}
COMPARISONS = {
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}
SUMS = {"+": np.add, "-": np.subtract}
PRODUCTS = {"*": np.multiply, "/": np.divide}
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(rf"{NUMBER}|\w+|\*\*|[<>=!]=|\S")


class Call(NamedTuple):
    function: Callable[..., Any]
    arguments: int


# A formula in postfix order: numbers, names of variables, and calls on what came before.
Step = float | str | Call


@dataclass(frozen=True)
class Formula:
    """Its text as typed, and the key that holds it. Bad text raises InputError."""

    text: str
    key: str = field(default="formula", compare=False)

    def __post_init__(self) -> None:
        try:
            _steps(self.text)
        except InputError as error:
            raise InputError(f"{self.key}: {error}") from None

    @property
    def variables(self) -> set[str]:
        return {step for step in _steps(self.text) if isinstance(step, str)}

    def __call__(self, variables: Mapping[str, Any]) -> np.ndarray:
        """The variables broadcast together. The result may hold inf or NaN."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in _steps(self.text):
                if isinstance(step, Call):
                    stack[-step.arguments :] = [step.function(*stack[-step.arguments :])]
                else:
                    stack.append(variables[step] if isinstance(step, str) else step)
        return np.asarray(stack[0], dtype=float)


Value = float | Formula


def variables_of(*values: Value | None) -> set[str]:
    return {name for value in values if isinstance(value, Formula) for name in value.variables}


@lru_cache(maxsize=1024)
def _steps(text: str) -> tuple[Step, ...]:
    if len(text) > LONGEST:
        raise InputError(f"the formula has {len(text):,} characters, and the limit is {LONGEST:,}")
    if not text.strip():
        raise InputError("the formula is empty")
    return _Parser(text).parse()


class _Parser:
    """Recursive descent, with one method for each precedence from the loosest up."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [(match[0], match.start()) for match in TOKEN.finditer(text)]
        self.tokens.append(("", len(text)))
        self.position = self.depth = 0
        self.steps: list[Step] = []

    def parse(self) -> tuple[Step, ...]:
        self.comparison()
        self.expect("")
        return tuple(self.steps)

    @property
    def next(self) -> str:
        return self.tokens[self.position][0]

    def take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1][0]

    def error(self, cause: str, cure: str = "") -> InputError:
        column = self.tokens[self.position][1]
        start, end = max(column - 40, 0), column + 40
        shown = "..." * (start > 0) + self.text[start:end] + "..." * (end < len(self.text))
        cure = f"; {cure}" if cure else ""
        return InputError(f"{cause} at character {column + 1} of the formula {shown!r}{cure}")

    def expect(self, token: str) -> None:
        if self.next == token:
            self.take()
        elif not self.next:
            raise self.error(f"{token!r} is missing")
        else:
            raise self.error(f"unexpected {self.next[:30]!r}", _cure(self.next))

    def comparison(self) -> None:
        """As in mathematics, a < b < c means a < b and b < c."""
        self.sum()
        last: list[Step] = []
        while self.next in COMPARISONS:
            test, chained = COMPARISONS[self.take()], bool(last)
            self.steps += last
            start = len(self.steps)
            self.sum()
            last = self.steps[start:]
            self.steps += [Call(test, 2)] + [Call(np.multiply, 2)] * chained
            if len(self.steps) > 2 * LONGEST:  # each nested chain doubles the work
                raise self.error("it would take too long to evaluate", "nest fewer comparisons")

    def sum(self) -> None:
        self.product()
        while self.next in SUMS:
            operation = SUMS[self.take()]
            self.product()
            self.steps.append(Call(operation, 2))

    def product(self) -> None:
        self.power()
        while self.next in PRODUCTS:
            operation = PRODUCTS[self.take()]
            self.power()
            self.steps.append(Call(operation, 2))

    def power(self) -> None:
        """-a^b^c is -(a^(b^c))."""
        self.depth += 1
        if self.depth > DEEPEST:
            raise self.error(f"it is nested over {DEEPEST} deep")
        if self.next in SUMS:
            negative = self.take() == "-"
            self.power()
            self.steps += [Call(np.negative, 1)] * negative
        else:
            self.operand()
            if self.next in ("**", "^"):
                self.take()
                self.power()
                self.steps.append(Call(np.power, 2))
        self.depth -= 1

    def operand(self) -> None:
        token = self.next
        if token == "(":
            self.take()
            self.comparison()
            self.expect(")")
        elif token in FUNCTIONS:
            self.call()
        elif token in VARIABLES:
            self.steps.append(self.take())
        elif token == "pi" or re.fullmatch(NUMBER, token):
            self.steps.append(math.pi if self.take() == "pi" else float(token))
        elif re.match(r"\w", token):
            names = [*VARIABLES, "pi", *FUNCTIONS]
            near = difflib.get_close_matches(token.lower()[:30], names, n=1, cutoff=0.7)
            cure = f"did you mean {near[0]}?" if near else f"it may use {', '.join(names)}"
            raise self.error(f"unknown name {token[:30]!r}", cure)
        else:
            raise self.error(f"unexpected {token!r}" if token else "a value is missing")

    def call(self) -> None:
        start, name = self.position, self.take()
        function, wanted = FUNCTIONS[name]
        if self.next != "(":
            raise self.error("'(' is missing", f"write {name}(...)")
        count = 0
        while not count or self.next == ",":
            self.take()
            self.comparison()
            count += 1
        self.expect(")")
        if count != wanted and (wanted or count < 2):
            self.position = start
            takes = {0: "2 or more arguments", 1: "1 argument"}.get(wanted, f"{wanted} arguments")
            raise self.error(f"{name} takes {takes}, not {count},")
        self.steps.append(Call(function, count))


def _cure(token: str) -> str:
    """For a token that follows a complete value."""
    if token in ("and", "or", "&", "|", "if"):
        return "multiply conditions for `and`, add them for `or`, and choose with where(c, a, b)"
    if token == ",":
        return "write decimals with a point, not a comma"
    if token == "(" or re.match(r"\w", token):
        return "write products with *, and numbers without a unit"
    return ""
