"""The case: plain frozen data, and the reading and writing of case files."""
