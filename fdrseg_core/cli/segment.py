"""`fdrseg segment`."""

from typing import Any

from fdrseg_core.cli import flags
from fdrseg_core.cli.batch import run
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import MethodSettings, Settings, parts_of


def register(commands: Any) -> None:
    parser = flags.command(commands, "segment", "segment files, and print or write the results")
    parts = [part for key in METHODS for part in parts_of(key)]
    flags.add_settings(parser, [MethodSettings, *parts], Settings())
    flags.add_selection(parser)
    flags.add_output(parser)
    parser.set_defaults(run=run)
