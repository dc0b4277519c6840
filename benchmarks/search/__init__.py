"""A seeded search for ordinary cases that the solver gets wrong."""
