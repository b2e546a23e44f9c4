"""The Controller protocol and the built-in controllers."""
