"""The working tree against another revision: the same results, and no slower."""
