"""Inputs that models share."""
