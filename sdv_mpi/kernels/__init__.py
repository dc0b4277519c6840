"""Compiled loops. They know no MPI, no files and no units."""
