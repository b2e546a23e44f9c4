"""Libraries that only some users need."""

import importlib
from types import ModuleType

from simhet.errors import SimhetError


class MissingExtra(SimhetError, ImportError):
    """An optional library is not installed."""


PACKAGES = {
    "aimm": "aimm-simulator",
    "cluster": "dask[distributed]",
    "excel": "openpyxl",
    "gis": "pyogrio",
    "gym": "gymnasium",
}


def need(module: str, extra: str) -> ModuleType:
    """Import a module of an extra, or say in one line how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtra(
            f'This needs the {extra} extra, and {error.name} is missing: pip install "{PACKAGES[extra]}"'
        ) from None
