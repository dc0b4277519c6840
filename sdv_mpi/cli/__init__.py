"""The command line. Each verb imports only what it needs, so that start-up stays short."""
