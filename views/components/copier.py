"""Copying text to the clipboard, which only the browser can do."""

import param
from panel.custom import Child, JSComponent

from views.scripts import script


class Copier(JSComponent):
    """Puts `text` on the clipboard when its button is clicked."""

    text = param.String("")
    button = Child()

    _esm = script("copy.js")
