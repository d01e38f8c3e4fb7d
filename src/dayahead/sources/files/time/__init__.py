"""From columns to instants: dates, stamps, zones, steps, clock changes and issue times."""
