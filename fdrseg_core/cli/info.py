"""`fdrseg info`."""

import argparse
from dataclasses import asdict
from typing import Any

from fdrseg_core.cli import flags
from fdrseg_core.cli.console import printable, say
from fdrseg_core.errors import ReadError
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.reading import read


def register(commands: Any) -> None:
    parser = flags.command(commands, "info", "describe what a file holds")
    parser.add_argument("files", nargs="+", metavar="FILE")
    flags.add_reading(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    status = 0
    for path in flags.recordings_of(args.files):
        try:
            print(printable(read(path, **asdict(flags.overridden(ReadOptions(), args))).describe()))
        except ReadError as error:
            say(str(error))
            status = 1
    return status
