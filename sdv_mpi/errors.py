"""The failures that a user is told about in one message, without a traceback."""


class InputError(ValueError):
    """The case, the options or the launch is wrong; nothing has been computed (exit 2)."""


class ComputationError(RuntimeError):
    """A realization blew up or could not be corrected (exit 1)."""
