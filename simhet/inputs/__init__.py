"""Sites, traffic, links and tracks, from tables."""
