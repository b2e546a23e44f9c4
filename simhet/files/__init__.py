"""One table reader, the formats built on it, and the result store."""
