"""Telling the operator's webhook what has happened."""

import os

import httpx

from flows.settings import SECRET_VARIABLES
from forecast.errors import QuakecastError


def call_webhook(message: dict[str, str | None]) -> str | None:
    """POST the message as JSON, if a webhook is set. Gives a sentence for the log if that fails."""
    if url := os.environ.get(SECRET_VARIABLES["webhook_url"]):
        try:
            httpx.post(url, json=message, timeout=15).raise_for_status()
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            return f"The webhook could not be called ({type(error).__name__})."  # its text has the URL
    return None


def cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, QuakecastError) else f"{type(error).__name__}: {error}"


def failure_message(region: str, issued: str, step: str, error: str) -> dict[str, str | None]:
    return _message("failure", region, issued, step, error, f"{region} failed at {step}: {error}")


def news_message(event: str, region: str, issued: str, step: str, text: str) -> dict[str, str | None]:
    return _message(event, region, issued, step, None, text)


def _message(
    event: str, region: str, issued: str, step: str, error: str | None, text: str
) -> dict[str, str | None]:
    """Every message has the same keys, so that one receiver serves for all."""
    return {
        "event": event,
        "region": region,
        "issued": issued,
        "step": step,
        "error": error,
        "text": f"quakecast: {text}",
    }
