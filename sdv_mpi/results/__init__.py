"""From the sums over realizations to fields, loads, standard errors and files. No MPI."""
