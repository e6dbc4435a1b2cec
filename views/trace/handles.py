"""Lines and boxes on a plot that the user can drag."""

from collections.abc import Callable
from typing import Any

from bokeh.models import CustomJS

# A drag is reported once, at its end. The last dragged position is remembered, because a fit that
# arrives just before the end may move the annotation.
_REPORT = """
if (!cb_obj.reports) {
  cb_obj.reports = true
  const place = () => names.map((name) => cb_obj[name])
  let held = place()
  cb_obj.pan.connect(([phase]) => {
    if (phase === "pan") held = place()
    if (phase === "pan:end") report.tags = [Date.now(), ...held]
  })
}
"""


def draggable(annotation: Any, names: tuple[str, ...], dropped: Callable[..., None]) -> Any:
    """Make an annotation draggable. After a drag, `dropped` gets its properties in `names`."""

    def reported(attr: str, old: Any, new: list[float]) -> None:
        annotation.update(**dict(zip(names, new[1:], strict=True)))  # so a reset is a change
        dropped(*new[1:])

    report = CustomJS(code="")
    report.on_change("tags", reported)
    annotation.update(editable=True, syncable=False, visible=False)
    for name in names:
        annotation.js_on_change(
            name, CustomJS(args={"report": report, "names": names}, code=_REPORT)
        )
    return annotation
