"""The science of quakecast: regions, models and verification. Arrays in, arrays out."""

from forecast.errors import InputError, QuakecastError, TooLittleDataError
from forecast.region import Region

__all__ = ["InputError", "QuakecastError", "Region", "TooLittleDataError"]
