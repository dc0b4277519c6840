"""`python -m sdv_mpi`."""

import gc
import sys

from .cli.main import main

if __name__ == "__main__":
    # Looking for garbage among the libraries' objects would take a tenth of a short run.
    gc.set_threshold(50_000)
    status = main()
    gc.freeze()
    sys.exit(status)
