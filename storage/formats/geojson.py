"""GeoJSON points, as the USGS and the EMSC write them."""

import json
import re
from collections.abc import Iterator
from typing import Any

from forecast.errors import InputError
from storage.formats.columns import assign_roles, role_of
from storage.formats.source import Source
from storage.formats.table import Options, Table, require_within_limit

MAX_BYTES = 1_000_000_000  # JSON is parsed whole
LONGITUDE_LATITUDE = re.compile(r"CRS84|\b(4326|4979|4269)\b")


def is_geojson(source: Source) -> bool:
    named = '"FeatureCollection"' in source.head[:1000]
    return named or re.match(r'\s*(\[\s*)?\{\s*["\'}/]|\s*\[\s*\]', source.head) is not None


def read(source: Source, options: Options) -> Iterator[Table]:
    if source.survey.size > MAX_BYTES:
        raise InputError(f"it is over {MAX_BYTES / 1e9:g} GB, the limit for JSON. Split it, or use CSV.")
    with source.open_text() as stream:
        text = stream.read()
    done = 0
    for document in _documents(text):
        rows = [_flatten(feature, done + n) for n, feature in enumerate(_features(document), 1)]
        require_within_limit(done + len(rows))
        yield _table(rows, options, first=done + 1)
        done += len(rows)


def _documents(text: str) -> Iterator[Any]:
    """Downloads that are pasted together are read one after the other, and features on their own as one."""
    decoder, space = json.JSONDecoder(), re.compile(r"[\s\ufeff\x1a]*")
    position, loose = 0, []
    while (position := space.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, position = decoder.raw_decode(text, position)
        except (ValueError, RecursionError) as error:
            raise InputError(f"the JSON is cut off or not valid: {error}. Download it again.") from None
        if isinstance(document, dict) and "features" not in document:
            loose.append(document)
        else:
            yield document
    if loose:
        yield loose


def _features(document: Any) -> list[Any]:
    features = document.get("features") if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise InputError("the JSON has no list of features. Give a GeoJSON FeatureCollection.")
    if (
        isinstance(document, dict)
        and (crs := document.get("crs"))
        and not LONGITUDE_LATITUDE.search(str(crs))
    ):
        raise InputError("the coordinates are not longitude and latitude. Export the file in WGS 84.")
    return features


def _flatten(feature: Any, number: int) -> dict[str, Any]:
    """A feature's properties, with whatever its id and its point add to them."""
    try:
        if "properties" not in feature:
            return dict(feature.items())
        row = dict(feature["properties"] or {})
        geometry = feature["geometry"] or {"coordinates": []}
        point = geometry["coordinates"]
        if geometry.get("type", "Point").strip().lower() != "point" or not isinstance(point, list):
            raise TypeError
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"feature {number} is not a point with properties. Correct or remove it.") from None
    row.pop("tz", None)  # the USGS gives the epicentre's zone, but times in UTC
    # Properties come first: the EMSC's points have a height where the USGS's have a depth.
    roles = {role_of(name) for name, value in row.items() if value is not None}
    own = dict(zip(("longitude", "latitude", "depth"), [*point, None, None, None], strict=False))
    return row | {
        role: value for role, value in (own | {"id": feature.get("id")}).items() if role not in roles
    }


def _table(rows: list[dict[str, Any]], options: Options, first: int) -> Table:
    names = list(dict.fromkeys(name for row in rows for name in row)) or [
        "time",
        "latitude",
        "longitude",
        "mag",
    ]
    keys = {role: names[column] for role, column in assign_roles(names, options.columns).items()}
    cells = [[row.get(key) for key in keys.values()] for row in rows]
    # The USGS counts milliseconds. Near 1970 a time cannot show that, but its time of update does.
    updated = rows[0].get("updated") if rows else None
    counted = keys.get("time") == "time" and isinstance(updated, int) and updated > 1e11
    return Table.of(cells, keys | ({"time": "time (ms)"} if counted else {}), "feature", first)
