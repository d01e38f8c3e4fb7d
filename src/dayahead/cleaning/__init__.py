"""From readings to a regular, flagged series."""
