"""Who runs which realization, and how their sums come together and reach the disk."""
