"""SDV-DUGKS: rarefied gas flow as an ensemble of small discrete-velocity problems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import ComputationError, InputError
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .case.loader import load_case
    from .ensemble.api import run
    from .results.reading import read
    from .results.result import Result

__all__ = ["ComputationError", "InputError", "Result", "load_case", "read", "run"]

# Loaded on first use, because the command line must limit BLAS threads before numpy is imported.
_MODULES = {
    "Result": ".results.result",
    "load_case": ".case.loader",
    "read": ".results.reading",
    "run": ".ensemble.api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
