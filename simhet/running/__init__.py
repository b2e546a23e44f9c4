"""Running a scenario: whole or step by step, with its baseline, and in worker processes."""
