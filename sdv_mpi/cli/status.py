"""Exit statuses."""

DONE = 0
FAILED = 1
BAD_INPUT = 2
STOPPED = 3
INTERRUPTED = 130  # Ctrl-C where there is nothing to resume
