"""Summaries and figures of results."""
