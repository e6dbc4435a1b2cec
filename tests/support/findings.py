"""Findings by their codes. Each function takes a result that has `findings`, or the findings."""


def codes(result):
    """In order, and with the notes."""
    return [each.code for each in getattr(result, "findings", result)]


def message(result, code):
    """Of the only finding with that code, to check a number or a name that it must carry."""
    (found,) = (each for each in getattr(result, "findings", result) if each.code == code)
    return found.message
