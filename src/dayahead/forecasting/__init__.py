"""Cuts views, runs one model over days, selects lags and combines."""
