"""Looking at results: exact solutions, error norms and figures."""
