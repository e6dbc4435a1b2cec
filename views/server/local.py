"""Serving the dashboard to this computer alone, as `fdrseg app` does."""

import sys
from pathlib import Path

import panel as pn

from views.persistence.store import persistent_store
from views.server.shell import Shell


def serve(root: Path | None, port: int, show: bool) -> None:
    print(f"The dashboard is at http://127.0.0.1:{port}/ (Ctrl-C stops it).", file=sys.stderr)
    store = persistent_store()
    print(f"Your work is kept in {store.root}.", file=sys.stderr)
    pn.serve(
        dict.fromkeys(("/", "app"), lambda: Shell(root, store=store).page),  # as `panel serve` has
        address="127.0.0.1",
        port=port,
        websocket_origin=[f"127.0.0.1:{port}", f"localhost:{port}"],
        title="FDRSeg",
        show=show,
        verbose=False,
    )
