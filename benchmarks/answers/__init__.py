"""Time to an answer, beside DSMC and beside another revision: `python -m benchmarks.answers`."""
