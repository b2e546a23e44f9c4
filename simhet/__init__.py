"""Energy over time in load-coupled heterogeneous cellular networks."""

__version__ = "0.1.0"
