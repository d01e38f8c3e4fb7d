"""The forecasting methods, behind one interface."""
