"""From counters to a twin, and from a twin to a plan."""
