"""The solver against closed forms, other codes and its own symmetries; makes docs/validation.md."""
