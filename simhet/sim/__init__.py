"""The network's state over time, the processes that drive it, and the recorder."""
