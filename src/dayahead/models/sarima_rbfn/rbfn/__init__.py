"""Radial basis function networks after Rani 2024."""

from dayahead.models.sarima_rbfn.rbfn.model import Rbfn, RbfnSettings

__all__ = ["Rbfn", "RbfnSettings"]
