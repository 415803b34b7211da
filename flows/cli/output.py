"""Writing a command's result to a file or to stdout."""

import os
import shutil
import sys
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from flows.report.images import png, svg
from forecast.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FORMATS = {".png": png, ".svg": svg}


def write_output(pieces: Iterable[bytes], path: Path | None, option: str = "--output") -> None:
    """A file is written beside its place and then renamed, so a failure leaves the one that was there."""
    if path is None:
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
        return
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            with path.open("wb") as file:
                file.writelines(pieces)
        else:
            _replace(path.resolve(), pieces)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Give another {option}.") from None


def check_figure_name(path: Path | None) -> None:
    """For a command to call before its work, so that it does not fail after it."""
    if path and path.suffix.lower() not in FIGURE_FORMATS:
        raise InputError(f"--figure {path} must end in .png or .svg.")


def write_figure(figure: "Figure", path: Path) -> None:
    write_output([FIGURE_FORMATS[path.suffix.lower()](figure)], path, "--figure")


def _replace(path: Path, pieces: Iterable[bytes]) -> None:
    draft = path.with_name(f".quakecast-{uuid.uuid4().hex}")
    try:
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
