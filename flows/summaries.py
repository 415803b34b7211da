"""What is said of a published version: in a terminal, a log, and Prefect's pages."""

import re
from datetime import date
from typing import TYPE_CHECKING

from storage.manifest import Manifest

if TYPE_CHECKING:
    from flows.issuing import Published

FORECAST_COLUMNS = (
    "region",
    "issued",
    "version",
    "label",
    "events",
    "hotspots",
    "risk state (past time in high)",
)


def forecast_row(manifest: Manifest) -> tuple[object, ...]:
    summary = manifest.details["summary"]
    hotspots = next((about["hotspots"] for about in summary.values() if "hotspots" in about), None)
    eid = summary.get("eid", {"risk": {}})
    risk = ", ".join(
        f"{'' if zone == manifest.name else zone + ': '}{state} ({eid['high_risk_share'][zone]:.0%})"
        for zone, state in eid["risk"].items()
    )
    issue = manifest.name, manifest.issued, manifest.version, manifest.label
    return *issue, f"{manifest.details['events']:,}", hotspots, risk


def notes(published: "Published") -> list[str]:
    manifest = published.manifest
    return [
        f"{manifest.title}: {'published' if published.new else 'same inputs, so no new version'}.",
        *(f"  warning: {warning}" for warning in manifest.details.get("warnings", ())),
        *(f"  left out {reason}" for reason in manifest.details.get("left_out", {}).values()),
    ]


def markdown_summary(region: str, issued: date, lines: list[str], failure: str | None) -> str:
    def plain(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>&|#!])", r"\\\1", text.strip())

    outcome = f"**Failed:** {plain(failure)}" if failure else "**Done.**"
    return "\n".join(
        [f"# {plain(region)}, {issued}", "", outcome, "", *(f"- {plain(line)}" for line in lines)]
    )
