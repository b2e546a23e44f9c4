"""What a run leaves: its Result, its folder, and its headline numbers."""

from simhet.result.result import Result, load, open_result
from simhet.result.store import TABLES

__all__ = ["TABLES", "Result", "load", "open_result"]
