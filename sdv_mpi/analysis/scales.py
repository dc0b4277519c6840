"""When a field is drawn on a logarithmic scale, and over what range."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..model import Interval
from .sections import Section

Scale = Literal["auto", "linear", "log"]

POSITIVE = ("density", "pressure", "temperature")
# A linear scale gives the lower end of such a ratio less than one of a map's colours.
WIDE_RATIO = 30.0
# A wake can be any number of decades down, and must not flatten the rest. So a scale spans at
# most these ratios, and a map's ends not far below what three quarters of its gas exceed.
WIDEST_PROFILE, WIDEST_MAP, BELOW_THE_BULK = 1e8, 1e6, 30.0
SINGULAR_PERCENT = 0.3  # of a map's cells, at each end


def log_limits(sections: Sequence[Section], quantity: str, scale: Scale) -> Interval | None:
    """The range of a logarithmic scale for these lines or planes; None if it is to be linear."""
    if scale == "linear" or quantity not in POSITIVE:
        return None
    values = np.concatenate([section.fields[quantity].ravel() for section in sections])
    values = values[np.isfinite(values) & (values > 0)]
    if not values.size or (scale == "auto" and values.max() < WIDE_RATIO * values.min()):
        return None
    if len(sections[0].points) < 2:
        high = values.max()
        low = max(values.min(), high / WIDEST_PROFILE)
    else:
        least, bulk, high = np.percentile(values, [SINGULAR_PERCENT, 25, 100 - SINGULAR_PERCENT])
        low = max(least, bulk / BELOW_THE_BULK, high / WIDEST_MAP)
    if high - low <= max(section.round_off(quantity) for section in sections):
        return float(high / 2), float(high * 2)
    return float(low), float(high)


def log_levels(limits: Interval, count: int = 20) -> np.ndarray:
    """Contour levels in equal ratios; over a wide range they include the powers of ten."""
    low, high = np.log10(limits)
    if high - low < 1:
        return np.geomspace(*limits, count)
    per_decade = round(count / (high - low))
    return 10 ** (
        np.arange(np.floor(low * per_decade), np.ceil(high * per_decade) + 1) / per_decade
    )


def log_ticks(low: float, high: float) -> np.ndarray:
    """A few round values between the two."""
    powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    if high < 10 * low:
        unit = 10 ** powers[0]
        ticks = unit * np.array(MaxNLocator(3).tick_values(low / unit, high / unit))
    elif high < 100 * low:
        ticks = np.outer(10**powers, [1, 3]).ravel()
    else:
        ticks = 10 ** powers[:: 1 + (powers.size > 8)]
    return ticks[(ticks >= low * (1 - 1e-12)) & (ticks <= high * (1 + 1e-12))]
