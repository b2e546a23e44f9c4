"""What a run leaves: its Result, its folder, and its headline numbers."""

from simhet.result.result import TABLES, Result, load, open_result

__all__ = ["TABLES", "Result", "load", "open_result"]
