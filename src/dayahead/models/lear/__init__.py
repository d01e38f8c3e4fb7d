"""LEAR: the lasso-estimated autoregression of Lago, Marcjasz, De Schutter and Weron (2021)."""

from dayahead.models.lear.model import Lear

__all__ = ["Lear"]
