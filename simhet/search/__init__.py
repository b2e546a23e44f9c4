"""Searches over the small cells' offsets."""
