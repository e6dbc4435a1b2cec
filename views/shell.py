"""The page: its frame and its theme."""

from pathlib import Path

import panel as pn
import panel_material_ui as mui

from views.analyse import AnalyseSection
from views.session import Session

_COMMON = {
    "typography": {
        "fontFamily": "system-ui, 'Segoe UI', Roboto, sans-serif",
        "fontSize": 13,
        "button": {"textTransform": "none"},
    },
    "components": {"MuiAppBar": {"defaultProps": {"elevation": 0}}},
}
_THEME = {
    "light": {**_COMMON, "palette": {"primary": {"main": "#1f5494"}}},
    "dark": {**_COMMON, "palette": {"primary": {"main": "#7fb2f0"}}},
}


class Shell:
    def __init__(self, root: Path | None = None) -> None:
        """`root` is a file or folder on this machine that the page may offer."""
        pn.extension()  # or the page would load the scripts of every extension imported
        self.analyse = AnalyseSection(Session(), root)
        self.page = mui.Page(
            title="FDRSeg",
            sidebar=[self.analyse.sidebar],
            main=[self.analyse.main],
            sidebar_width=320,
            theme_config=_THEME,
            busy_indicator=None,
            sx={"& .MuiAppBar-root": {"backgroundColor": "#1c3f6e", "color": "white"}},
        )
        self.page.busy = False  # unlinks it; each change would render the whole page again
