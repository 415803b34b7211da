"""Telling from its header what each column holds."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from forecast.errors import InputError

# Headers without case, accents, punctuation and qualifiers. Each "|" starts a weaker claim.
ROLES = {
    "time": "time datetime origintime eventtime timestring timestamp dateandtime origindatetime datetimestamp"
    " 地震の発生日時 地震の発生時刻 発生日時 発生時刻 日時 時刻"
    " | ot otime hhmmss hhmmssss timeofday epoch unixtime decimalyear waktu jam hora heure ora zeit uhrzeit",
    "date": "date origindate eventdate 地震の発生日 発生日 日付"
    " | yyymmdd yyyymmdd ddmmyyyy mmddyyyy tgl tanggal fecha datum data",
    "year": "year yr yyyy 年 | tahun ano anno jahr",
    "month": "month 月 | mo mon bulan mes monat",
    "day": "day 日 | dy dd da dia tag",
    "hour": "hour hours 時 | hr hh ho",
    "minute": "minute minutes 分 | min mi mn",
    "second": "second seconds 秒 | sec ss se secs",
    "timezone": "timezone utcoffset | tz",
    "latitude": "latitude lat 緯度 | latitud latitudine lintang breite breitengrad evla",
    "longitude": "longitude lon long lng 経度 | longitud longitudine bujur lange langengrad evlo",
    "north_south": "ns",
    "east_west": "ew",
    "depth": "depth 深さ | dep depthkm focaldepth kedalaman profundidad profondeur profondita tiefe evdp",
    "mag": "mag magnitude マグニチュード | magnitud magnitudo prefmag magvalue magnitudevalue"
    " | m | mw ml mb ms md mj mjma mww momentmagnitude localmagnitude",
    "id": "eventid evid | id | publicid unid eqid",
    "type": "eventtype etype evtype | type et",
    "status": "status",
    "updated": "updated lastupdate",
}
RANKS = {
    name: (role, rank)
    for role, groups in ROLES.items()
    for rank, group in enumerate(groups.split("|"))
    for name in group.split()
}
ZONES = {"utc": 0, "gmt": 0, "ut": 0, "z": 0, "jst": 9, "kst": 9, "wib": 7, "wita": 8, "wit": 9}
ZONES |= {"pst": -8, "pdt": -7, "cet": 1, "cest": 2, "nzst": 12, "nzdt": 13}
LOCAL = {"local", "lt", "pt", "pacific", "est", "edt", "cst", "cdt", "mst", "mdt", "ist", "bst"}
KM_PER = {"km": 1.0, "m": 1e-3, "meters": 1e-3, "metres": 1e-3, "mi": 1.609344, "miles": 1.609344}
KM_PER |= {"ft": 0.0003048, "feet": 0.0003048}
QUALIFIERS = {*ZONES, *LOCAL, *KM_PER, "n", "e", "s", "w", "north", "east", "south", "west", "in"}
QUALIFIERS |= {"deg", "degree", "degrees", "dd", "wgs84", "iso", "ms", "mw", "ml", "mb", "md"}
PREFIXES = {*ZONES, *LOCAL, "event", "origin", "epicenter", "epicentre", "hypocenter", "preferred", "eq"}


def words_of(header: str) -> list[str]:
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header.replace("º", "°")))
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))
    return re.findall(r"[^\W_]+", text.casefold())


def role_of(header: str) -> str | None:
    meaning = _meaning(header)
    return meaning[0] if meaning else None


@lru_cache(maxsize=1024)
def _meaning(header: str) -> tuple[str, float] | None:
    whole = words_of(header)
    bare = words_of(re.sub(r"[(\[（].*|(?i:(?<=utc)|(?<=gmt))\s*[+−-].*", "", header[:200]))
    while len(bare) > 1 and "".join(bare) not in RANKS and (bare[0] in PREFIXES or bare[-1] in QUALIFIERS):
        bare = bare[1:] if bare[0] in PREFIXES else bare[:-1]
    if found := RANKS.get("".join(whole)):
        return found
    if (found := RANKS.get("".join(bare))) and not {"error", "err", "type", "uncertainty"} & set(whole[1:]):
        return found[0], found[1] + (0.25 if "utc" in whole else 0.5)
    return None


def _candidates(headers: Sequence[str]) -> dict[str, list[int]]:
    """For each role, the columns with the best claim to it."""
    claims: dict[str, dict[float, list[int]]] = {}
    previous = None
    for column, header in enumerate(headers):
        meaning = _meaning(header)
        if header.strip().lower() == "mm":
            meaning = ("minute" if previous == "hour" else "month", 1)
        previous = meaning and meaning[0]
        if meaning:
            claims.setdefault(meaning[0], {}).setdefault(meaning[1], []).append(column)
    return {role: ranked[min(ranked)] for role, ranked in claims.items()}


def header_score(cells: Sequence[str], chosen: Mapping[str, str]) -> int:
    """How many of time, latitude, longitude and magnitude a row names."""
    roles = {*_candidates(cells), *(role for role, name in chosen.items() if _named(cells, name))}
    return bool(roles & {"time", "date", "year"}) + len(roles & {"latitude", "longitude", "mag"})


def _named(headers: Sequence[str], name: str) -> list[int]:
    exact = [column for column, header in enumerate(headers) if header.strip() == name.strip()]
    return exact or [
        column for column, header in enumerate(headers) if words_of(header) == words_of(name) != []
    ]


def assign_roles(headers: Sequence[str], chosen: Mapping[str, str]) -> dict[str, int]:
    """The column of each role. `chosen` gives a role's header or number, or "" for no column."""
    listing = ", ".join(repr(header.strip()[:30]) for header in headers[:30])
    picked = {}
    for role, name in chosen.items():
        numbered = [int(name) - 1] if name.isdecimal() and 0 < int(name) <= len(headers) else []
        picked[role] = (_named(headers, name) or numbered) if name else []
        if name and not picked[role]:
            raise InputError(f"--column {role}={name}: there is no such column. The columns are {listing}.")
    taken = {column for columns in picked.values() for column in columns}
    free = ["" if column in taken else header for column, header in enumerate(headers)]
    found = {role: columns for role, columns in (_candidates(free) | picked).items() if columns}
    dated = "time" in found or "date" in found or {"year", "month", "day"} <= set(found)
    for role in ("time", "latitude", "longitude", "mag"):
        if not (dated if role == "time" else role in found):
            raise InputError(
                f"no column is recognised as {role} among {listing}. Name it with --column {role}=HEADER."
            )
    for role, columns in found.items():
        if len(columns) > 1:
            rivals = " and ".join(f"{headers[column].strip()!r} (column {column + 1})" for column in columns)
            raise InputError(
                f"{rivals} could each be {role}. Choose with --column {role}=HEADER, or its number."
            )
    return {role: columns[0] for role, columns in found.items()}
