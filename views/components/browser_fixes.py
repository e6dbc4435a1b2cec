"""Invisible components, each of which corrects a library's behaviour in the browser."""

from typing import Any

from panel.custom import JSComponent

from views.runtime import old_panel
from views.scripts import script


class PlainMouse(JSComponent):
    """Makes every click and drag count, however slow or quick, and a double click count once.

    Bokeh treats a button held for 0.3 s as a long press, and any second click within 0.3 s as a
    double click. The page has no use for either.
    """

    _esm = script("plain_mouse.js")


class ControlKeys(JSComponent):
    """Enter, Space and the arrows open a menu, and Page Up moves a slider by a moderate step."""

    _esm = script("control_keys.js")


class LateChildren(JSComponent):
    """Makes a layout draw children that arrived while the browser was still building it."""

    _esm = script("late_children.js")


def page_parts() -> list[Any]:
    kinds = (LateChildren, PlainMouse, ControlKeys)
    return [*(kind(width=0, height=0, margin=0) for kind in kinds), *old_panel.page_parts()]
