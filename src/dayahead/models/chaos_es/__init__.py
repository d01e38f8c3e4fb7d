"""Nearest-neighbour prediction in a delay embedding, tuned by evolution (Unsihuay-Vila et al. 2009)."""

from dayahead.models.chaos_es.model import ChaosEs

__all__ = ["ChaosEs"]
