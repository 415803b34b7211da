"""Earthquake rate forecasts: every public name, imported when it is first used.

`Archive` reads forecasts. `issue_forecast`, `run_backtest` and `verify_region` make and score them.
The names are listed in `__init__.pyi`, where type checkers and editors find them too.
"""

import ast
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_HERE = Path(__file__).resolve().parent
# By public name, the module that has it. It is None for a module of this package, as in `from . import etas`.
_MODULES = {
    alias.name: statement.module
    for statement in ast.parse((_HERE / "__init__.pyi").read_text()).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _MODULES[name]
    return getattr(import_module(module), name) if module else import_module(f".{name}", __name__)


def __dir__() -> list[str]:
    return __all__


def _require_own_packages() -> None:
    """The code is in three packages with common names, which a user's own files can hide."""
    for name in "forecast", "storage", "flows":
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != _HERE.parent / name:
            own = Path(spec.origin).parent if spec.submodule_search_locations else spec.origin
            raise ImportError(
                f"{own} hides quakecast's own package {name!r}. "
                "Rename it, or run Python where it is not on the import path."
            )


_require_own_packages()
