"""Seasonal ARIMA after Rani 2024: on the whole series, and on a series per slot."""

from dayahead.models.sarima_rbfn.sarima.model import Sarima, SarimaSettings, SarimaVss, SarimaVssSettings

__all__ = ["Sarima", "SarimaSettings", "SarimaVss", "SarimaVssSettings"]
