"""What the page needs under `panel serve --num-procs`, where each request may go to any process."""

import panel as pn
from bokeh.settings import settings
from panel.io.resources import LOCAL_DIST
from tornado.process import task_id

from views.scripts import script


def page_template() -> str | None:
    """With several processes, a template that recovers from one that has never run the app."""
    if task_id() is None:
        return None
    return (
        '{% extends "base.html" %}{% block preamble %}{{ super() }}'
        f"<script>{{% raw %}}{script('wake.js')}{{% endraw %}}</script>{{% endblock %}}"
    )


def keep_styles_local() -> None:
    """Serve stylesheets from this server.

    Panel does so only in the process that sent the HTML. Any other would use a public host.
    """
    if task_id() is not None and settings.resources(default="server") == "server":
        pn.state.curdoc.template_variables["dist_url"] = LOCAL_DIST
