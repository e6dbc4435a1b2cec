"""Every public name has a NumPy docstring that matches its signature, and examples that run."""

import doctest
import inspect
import re
from dataclasses import fields, is_dataclass
from functools import cached_property

import numpy as np
import pytest

import fdrseg_core as fs

NAMES = {name: getattr(fs, name) for name in fs.__all__ if callable(getattr(fs, name))}
NAMES |= {f"signals.{each.__name__}": each for each in fs.signals.SIGNALS.values()}
NAMES |= {"signals.steps": fs.signals.steps, "signals.markov": fs.signals.markov}
MEMBERS = {
    f"{name}.{member}": getattr(kind, member)
    for name, kind in NAMES.items()
    if inspect.isclass(kind) and not issubclass(kind, Exception)
    for member, value in inspect.getmembers(kind)
    if member[0] != "_"
    and (inspect.isroutine(value) or isinstance(value, property | cached_property))
}


def described(thing, *titles):
    """The names in some sections of a docstring."""
    sections = re.findall(r"^(\w+)\n-+\n((?:.+\n?)+)", inspect.getdoc(thing), re.MULTILINE)
    heads = [line for title, body in sections if title in titles for line in body.splitlines()]
    names = ",".join(head.partition(" : ")[0] for head in heads if head[0] != " ")
    return re.findall(r"\w+", names)


@pytest.mark.parametrize("name", NAMES | MEMBERS)
def test_the_docstring_matches_the_signature(name):
    thing = (NAMES | MEMBERS)[name]
    assert thing.__doc__
    assert name in MEMBERS or ">>>" in thing.__doc__
    if is_dataclass(thing):
        assert set(described(thing, "Parameters", "Attributes")) == {f.name for f in fields(thing)}
    elif inspect.isfunction(thing) or inspect.ismethod(thing):
        signature = inspect.signature(thing)
        arguments = set(signature.parameters) - {"self"}
        assert set(described(thing, "Parameters")) == arguments
        if arguments and signature.return_annotation is not None:
            assert described(thing, "Returns")


@pytest.mark.parametrize(
    "thing",
    [fs, *(each for each in (NAMES | MEMBERS).values() if ">>>" in (each.__doc__ or ""))],
    ids=lambda thing: getattr(thing, "__qualname__", "the package"),
)
def test_the_examples_run(thing):
    examples = doctest.DocTestParser().get_doctest(thing.__doc__, {"fs": fs, "np": np}, "", "", 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
