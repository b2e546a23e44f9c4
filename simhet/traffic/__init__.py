"""SimPy processes that bring, change and remove UEs."""
