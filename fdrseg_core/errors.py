"""The exceptions that the library raises on purpose."""


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy."""


class ReadError(InputError):
    """A file cannot be read as a recording."""


class Cancelled(Exception):
    """The work was stopped through its `Progress`."""
