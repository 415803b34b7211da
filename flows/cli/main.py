"""The `quakecast` command. Each command imports what it needs when it runs, so reading starts quickly."""

import sys
from collections.abc import Callable

import typer

from flows.cli import archive, catalogs, forecasts, job, report, score, upkeep
from flows.console import note
from forecast.errors import InputError, QuakecastError

PANELS: dict[str, list[Callable[..., None]]] = {
    "The monthly job": [job.demo, job.update, job.serve],
    "Catalogs": [catalogs.events, catalogs.ingest, catalogs.sync],
    "Forecasting": [forecasts.forecast, forecasts.backtest, forecasts.verify],
    "Scoring": [score.score],
    "The archive": [archive.list_, archive.get, report.report],
    "Upkeep": [upkeep.status, upkeep.check, upkeep.reproduce, upkeep.clean],
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, commands in PANELS.items():
    for command in commands:
        app.command(command.__name__.rstrip("_"), rich_help_panel=panel)(command)


@app.callback()
def about() -> None:
    """Monthly forecasts of earthquake rates. They are not predictions or warnings."""


def main() -> None:
    try:
        app(prog_name="quakecast")
    except QuakecastError as error:
        note(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
