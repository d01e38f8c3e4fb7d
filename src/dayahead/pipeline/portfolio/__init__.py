"""Portfolios: many series of load in one market, and their totals."""
