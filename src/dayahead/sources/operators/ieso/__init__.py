"""Ontario."""
