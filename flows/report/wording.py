"""Numbers, dates and names as the site writes them."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from storage.regions import MONTHLY

UNDEFINED = "–"
# In the order of preference: the first rate model that a forecast holds gives its headline.
MODELS = {
    "eid2": "Where, from hotspots and past activity. How many, from the risk state.",
    "smoothed": "Past earthquakes, spread more widely where they are sparse.",
    "relm": "Hotspots and their neighbours, over a background of past activity.",
    "static-gr": "The long-term rate, by the Gutenberg–Richter law. The reference for rates.",
    "pi": "Pattern informatics: where the rate of small earthquakes has changed most.",
    "ri": "Relative intensity: where there have been most earthquakes. The reference for hotspots.",
    "pi-updated": "Pattern informatics on the most active cells, with their neighbours.",
    "pi-relm": "Pattern informatics as entered in the RELM experiment.",
}
LONG_TERM = "static-gr"


def in_order(models: Mapping[str, Any]) -> list[str]:
    return [model for model in dict.fromkeys([*MODELS, *models]) if model in models]


def is_demo(region: str) -> bool:
    return region.endswith("-demo")


def place(region: str) -> str:
    """A built-in region's name as a word, and any other as its author wrote it."""
    plain = region.removesuffix("-demo")
    return plain.capitalize() if plain in MONTHLY else region


def day(value: date | str) -> str:
    value = date.fromisoformat(str(value)[:10])
    return f"{value.day}\u00a0{value:%b}\u00a0{value.year}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def span(months: int) -> str:
    return count(months // 12, "year") if months > 12 and not months % 12 else count(months, "month")


def fixed(value: float | None, decimals: int = 2, sign: str = "") -> str:
    return UNDEFINED if value is None else f"{value:{sign}z,.{decimals}f}".replace("-", "−")


def significant(value: float | None, digits: int = 3) -> str:
    if value is None or abs(value) >= 10**digits:
        return fixed(value, 0)
    return format(Decimal(f"{value:#.{digits}g}"), "f").replace("-", "−") if value else "0"


def percent(share: float | None) -> str:
    if share is None:
        return UNDEFINED
    return f"{share:.1%}" if 0 < share < 0.0995 or 0.995 <= share < 1 else f"{share:.0%}"


def chance(probability: float) -> str:
    """No forecast is ever rounded to impossible or to certain."""
    return ">99%" if probability >= 0.995 else "<0.1%" if probability < 0.001 else percent(probability)


def p_value(p: float | None, least: float = 0.001) -> str:
    if p is None:
        return UNDEFINED
    return f"p\u00a0<\u00a0{least:g}" if p < least else f"p\u00a0=\u00a0{p:.{2 if p >= 0.1 else 3}f}"


def latitude(degrees: float) -> str:
    degrees = round(degrees, 6)
    return f"{abs(degrees):.8g}°{'N' if degrees > 0 else 'S' if degrees else ''}"


def longitude(degrees: float) -> str:
    degrees = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(degrees):.8g}°{'' if degrees in (0, -180) else 'E' if degrees > 0 else 'W'}"
