"""Region files, and the regions that are built in."""

import os
from pathlib import Path

from forecast.errors import InputError
from forecast.region import Region
from storage.toml_files import read_settings

BUILT_IN = Path(__file__).parent / "data" / "regions"
MONTHLY = ("california", "japan", "sumatra", "world")

RegionLike = Region | str | os.PathLike[str]


def built_in_names() -> list[str]:
    return [*MONTHLY, *sorted(path.stem for path in BUILT_IN.glob("*.toml") if path.stem not in MONTHLY)]


def load_region(region: RegionLike) -> Region:
    """A region from a built-in name or the path of a TOML file."""
    if isinstance(region, Region):
        return region
    if region in built_in_names():
        return read_settings(BUILT_IN / f"{region}.toml", Region)
    if not Path(region).is_file():
        raise InputError(
            f"{os.fspath(region)!r} is neither a region file nor a built-in region ({', '.join(built_in_names())})."
        )
    return read_settings(Path(region), Region)
