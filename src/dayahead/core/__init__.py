"""Clocks, calendars, markets and shared names. Imports nothing above it."""
