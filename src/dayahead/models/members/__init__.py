"""The default set, and what it shares."""
