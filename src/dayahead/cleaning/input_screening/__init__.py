"""Judges every further input, day by day, before a model sees it."""
