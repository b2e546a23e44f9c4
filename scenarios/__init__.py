"""The bundled scenarios. The wheel installs this folder as `simhet.bundled`."""
