"""One realization: a case and a velocity set in, raw moments out."""
