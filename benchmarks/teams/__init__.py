"""The speed and memory of teams, and a model of them on many ranks."""
