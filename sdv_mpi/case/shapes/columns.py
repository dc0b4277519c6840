"""Outlines from two columns of text or CSV, and from aerofoil files in Selig or Lednicer order."""

from __future__ import annotations

import csv
import re

import numpy as np

from ...errors import InputError
from .rows import check_count, number

COLUMN_NAMES = (("x", "y"), ("x", "r"), ("x", "radius"), ("z", "r"), ("z", "radius"))


def read_columns(text: str, aerofoil: bool) -> list[np.ndarray]:
    """The points of each outline. `aerofoil` says that the file's name suggests one."""
    points = read_points(text)
    if (joined := _from_two_surfaces(points)) is not None:
        return [joined]
    if aerofoil:
        _check_whole(points)
    outlines, start = [], 0
    for index in range(len(points)):
        # An outline that has returned to its first point may be followed by another.
        if index >= start + 3 and len(points) - index > 3 and all(points[index] == points[start]):
            outlines.append(points[start : index + 1])
            start = index + 1
    return [*outlines, points[start:]]


def read_points(text: str) -> np.ndarray:
    check_count(text.count("\n"))
    points: list[list[float]] = []
    header: list[str] = []
    rest = None
    for line, row in enumerate(text.split("\n"), start=1):
        words = _words(re.sub(r"(#|!|//|^\s*%).*", "", row[:1000]))
        if not words or (points and words == header):
            continue
        named = _named_columns(header) if len(header) == len(words) else None
        values = [number(words[column]) for column in named or range(len(words))]
        found = [value for value in values if value is not None]
        if len(found) == len(values) and len(found) in (2, 3):
            if points and found[2:] != rest:
                raise InputError(
                    f"line {line}, {row.strip()!r:.80}: an outline has two columns, x and y, "
                    "and at most a third that is constant"
                )
            points.append(found[:2])
            rest = found[2:]
        elif points or (len(words) == 2 and any(re.fullmatch(r"-?\d*\.\d+", w) for w in words[:1])):
            raise InputError(f"line {line}, {row.strip()!r:.80}: expected two numbers, x and y")
        elif not _named_columns(header) or _named_columns(words):
            header = words
    if not points:
        raise InputError("holds no points; expected two columns of numbers, x and y")
    return np.array(points)


def _words(row: str) -> list[str]:
    row = row.strip()
    if ";" in row or "|" in row:
        words = re.split("[;|]", row)
    elif '"' in row and "," in row and "\t" not in row:
        words = next(csv.reader([row], skipinitialspace=True))
    elif "," not in row or re.fullmatch(r"[^\s,]+(,[^\s,]+)?(\s+[^\s,]+(,[^\s,]+)?)+", row):
        # Any commas between these blanks are decimal ones, unless the row is a header.
        words = row.split(",") if "," in row and row[0].isalpha() else row.split()
    else:
        words = row.split(",")
    return [bare for word in words if (bare := word.strip().strip("\"'").strip())]


def _named_columns(header: list[str]) -> list[int] | None:
    names = [re.split(r"[\W_]", word.lower())[0] for word in header]
    for pair in COLUMN_NAMES:
        if all(names.count(name) == 1 for name in pair):
            return [names.index(name) for name in pair]
    return None


def _from_two_surfaces(points: np.ndarray) -> np.ndarray | None:
    """Lednicer's order: perhaps two counts, then each surface from the leading edge back."""
    counts, rest = points[0], points[1:]
    counted = len(rest) > 3 and all(counts % 1 == 0) and counts.min() >= 2
    if counted and counts.sum() == len(rest):
        upper, lower = np.split(rest, [int(counts[0])])
        chord = np.ptp(rest[:, 0])
        if np.abs(upper[0] - lower[0]).max() <= 0.05 * chord:
            return np.concatenate([upper[::-1], lower])
    if counted and counts.min() > 5 and np.abs(rest).max() < 1.1:
        raise InputError(
            f"is truncated or miscounted: it announces {counts[0]:g} + {counts[1]:g} points "
            f"from the leading edge back, and holds {len(rest)}"
        )
    returns = np.flatnonzero(np.diff(points[:, 0]) < 0) + 1
    if len(returns) == 1 and all(points[returns[0]] == points[0]):
        upper, lower = np.split(points, returns)
        if lower[-1, 0] > lower[0, 0]:
            return np.concatenate([upper[::-1], lower])
    return None


def _check_whole(points: np.ndarray) -> None:
    """An aerofoil of unit chord that starts at its trailing edge must end there."""
    x, y = points.T
    unit = len(x) >= 10 and abs(x[0] - 1) < 0.01 and np.abs(x - 0.5).max() < 0.51
    if unit and np.abs(y).max() < 0.4 and x[0] - x[-1] > 1.5 * np.abs(np.diff(x)).max():
        raise InputError(
            f"is truncated: the aerofoil stops at ({x[-1]:g}, {y[-1]:g}), short of its trailing "
            "edge; if a straight line is meant, repeat the first point at the end"
        )
