"""ARMA terms and a functional link network on log returns, trained by a Kalman filter (Dash 2019)."""

from dayahead.models.arma_flnn.model import ArmaFlnn, ArmaFlnnMixed

__all__ = ["ArmaFlnn", "ArmaFlnnMixed"]
