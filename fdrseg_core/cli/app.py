"""`fdrseg app`."""

import argparse
import socket
import sys
from pathlib import Path
from typing import Any

from fdrseg_core._runtime.samples import app_folder
from fdrseg_core.cli import flags
from fdrseg_core.errors import InputError

_USUAL_PORT = 5006


def register(commands: Any) -> None:
    parser = flags.command(commands, "app", "open the dashboard, for this computer only")
    parser.add_argument(
        "path", nargs="?", type=Path, metavar="PATH", help="a file or folder to offer"
    )
    parser.add_argument("--port", type=int, help=f"default: {_USUAL_PORT}, or any free one")
    parser.add_argument("--no-browser", action="store_true", help="do not open the browser")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.path and not args.path.exists():
        raise InputError(f"There is no file or folder {args.path}.")
    # The library never imports the dashboard. A wheel keeps it off the path until it is needed.
    sys.path.insert(0, str(app_folder()))
    from views.server.local import serve

    serve(args.path and args.path.resolve(), args.port or _free_port(), show=not args.no_browser)
    return 0


def _free_port() -> int:
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", _USUAL_PORT))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
