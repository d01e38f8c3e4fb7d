"""Weather forecasts, each value with the time at which it was issued."""
