"""Showing findings by their severity."""

from collections.abc import Iterable
from typing import Any

from fdrseg_core.data.findings import Finding, overall
from views.components.widgets import CAUTION, ERROR, callout, stack

COLOURS = {"unreliable": ERROR, "caution": CAUTION, "note": "#8a8f98"}
_OF_THE_TABS = {"dwells", "bursts", "channels"}  # which the line under the trace does not have


class FindingList:
    """A callout for each of some severities, the gravest first."""

    def __init__(self, *severities: str, **params: Any) -> None:
        self._callouts = {
            severity: callout(COLOURS[severity], css_classes=[severity])
            for severity in severities or ("unreliable", "caution")
        }
        self.layout = stack(*self._callouts.values(), **params)

    def show(self, findings: Iterable[Finding]) -> None:
        findings = list(dict.fromkeys(findings))
        for severity, text in self._callouts.items():
            text.say(*(spoken(each) for each in findings if each.severity == severity))


def spoken(finding: Finding) -> str:
    """Colour alone must not tell the gravest apart."""
    return f"Unreliable: {finding}" if finding.severity == "unreliable" else finding.message


def is_always_shown(finding: Finding) -> bool:
    """Whether it belongs under the trace. Any other is shown in the tab that has its figure."""
    is_of_tabs = finding.figures and _OF_THE_TABS.issuperset(finding.figures)
    return finding.severity == "unreliable" or bool(overall([finding]) and not is_of_tabs)
