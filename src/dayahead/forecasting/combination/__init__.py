"""From the members' forecasts to the ensemble and its quantiles."""
