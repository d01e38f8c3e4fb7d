"""Day-ahead electricity load and price forecasts."""
