"""The JavaScript of our own components. It imports nothing else of `views`."""

from pathlib import Path


def script(name: str) -> str:
    """A component's source. As text it travels with the page, and needs no further request."""
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
