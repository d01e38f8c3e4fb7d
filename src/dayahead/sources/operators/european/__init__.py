"""What ENTSO-E and Energy-Charts share: the same series, asked for by any range of days."""
