"""The exceptions that the library raises on purpose."""


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> fs.fdrseg([1.0, 2.0], beta=3)
    Traceback (most recent call last):
    fdrseg_core.errors.InputError: β (beta) must be at least 0.0021 and below 1, not 3.
    """


class ReadError(InputError):
    """A file cannot be read as a recording. It is an `InputError`.

    Examples
    --------
    >>> fs.read("absent.abf")
    Traceback (most recent call last):
    fdrseg_core.errors.ReadError: Cannot read absent.abf. There is no such file.
    """


class Cancelled(Exception):
    """The work was stopped through its `Progress`.

    Examples
    --------
    >>> progress = fs.Progress()
    >>> progress.cancel()
    >>> with progress.watching():
    ...     fs.fdrseg(fs.signals.blocks().trace)
    Traceback (most recent call last):
    fdrseg_core.errors.Cancelled
    """
