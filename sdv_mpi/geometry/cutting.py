"""Cutting a case's shapes into its mesh."""

from __future__ import annotations

from ..model import Case
from .cut import Cut


def cut_of(case: Case) -> Cut:
    """For a case that is `shaped`. It is worked out once, and kept in the case's cache."""
    raise NotImplementedError
