"""One instant: association, and the power and load problems. Arrays in, arrays out."""
