"""A recording's warnings by their codes."""


def codes(recording):
    """Of each finding that is more than a note, in order."""
    return [each.code for each in recording.findings if each.severity != "note"]


def message(recording, code):
    """Of the only finding with that code."""
    (found,) = (each for each in recording.findings if each.code == code)
    return found.message
