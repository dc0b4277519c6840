"""The reading, checking and writing of case files."""
