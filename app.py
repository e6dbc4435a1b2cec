"""The dashboard. Run it with `panel serve app.py`."""

from views.shell import Shell

Shell().page.servable()
