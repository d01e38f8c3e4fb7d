"""Seasonal ARIMA after Rani 2024: on the whole series, and on a series per slot."""

from dayahead.models.sarima_rbfn.sarima.segmented import SarimaVss, SarimaVssSettings
from dayahead.models.sarima_rbfn.sarima.single import Sarima, SarimaSettings

__all__ = ["Sarima", "SarimaSettings", "SarimaVss", "SarimaVssSettings"]
