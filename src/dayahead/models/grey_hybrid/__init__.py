"""A daily shape, a grey model per slot, and a network that corrects the worst slots (Luo 2018)."""

from dayahead.models.grey_hybrid.model import GreyHybrid

__all__ = ["GreyHybrid"]
