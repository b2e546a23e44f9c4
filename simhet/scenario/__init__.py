"""The scenario's schema, its loading, and the building of a simulation's parts from it."""
