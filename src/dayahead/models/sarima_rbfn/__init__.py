"""Rani 2024: seasonal ARIMA, radial basis function networks, and their mean."""

from dayahead.models.sarima_rbfn.hybrid import SarimaRbfn, SarimaRbfnSettings

__all__ = ["SarimaRbfn", "SarimaRbfnSettings"]
