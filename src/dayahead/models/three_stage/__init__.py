"""Load and price together: wavelet Kalman filters, then two rounds of MLP and ANFIS (Nazar et al.)."""

from dayahead.models.three_stage.model import ThreeStage

__all__ = ["ThreeStage"]
