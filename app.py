"""The dashboard. Run it with `panel serve app.py`."""

from views.server.shell import Shell

Shell().page.servable()
