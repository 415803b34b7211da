"""Reading TOML into validated settings, with errors that point at the key."""

import codecs
import difflib
import tomllib
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from forecast.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


def read_settings(path: Path, model: type[Model]) -> Model:
    try:
        data = path.read_bytes()
        utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        # In one normal form, a name typed on any system is the same folder.
        text = unicodedata.normalize("NFC", data.decode("utf-16" if utf16 else "utf-8-sig"))
        document = tomllib.loads("\n".join(text.splitlines()))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Is it a TOML file? Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. "
            'Lines look like name = "socal", cell = 0.1, start = 1932-01-01.'
        ) from None
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError(f"{path}: " + "; ".join(_problems(error, model)) + ".") from None


def _problems(error: ValidationError, model: type[BaseModel]) -> Iterator[str]:
    schema = model.model_json_schema()
    known = {
        key for table in [schema, *schema.get("$defs", {}).values()] for key in table.get("properties", {})
    }
    for problem in error.errors():
        place = [part for part in problem["loc"] if not str(part).startswith(("literal[", "constrained-"))]
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in place)
        if problem["type"] == "extra_forbidden":
            yield f"unknown key {key}{_hint(place[-1], known)}"
        elif place[:1] == ["polygon"] and len(place) > 1:
            yield f"{key}: {problem['msg'].replace('Input', 'it')} (corners are [longitude, latitude])"
        elif "after validation" in problem["msg"] and error.error_count() > 1:
            continue  # its items' own faults made it too short
        elif problem["type"] == "missing":
            yield f"{key} is missing"
        else:
            message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            yield f"{key}: {message}" if key else message


def _hint(key: Any, known: set[str]) -> str:
    if key in known:
        return " (it belongs in another table; the top-level keys come before the first [table])"
    close = difflib.get_close_matches(str(key).lower(), known, n=1)
    return f" (did you mean {close[0]}?)" if close else ""
