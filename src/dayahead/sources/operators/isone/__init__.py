"""ISO New England."""
