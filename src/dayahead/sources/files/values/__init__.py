"""From columns to targets: their roles, the vocabulary of headers, numbers and units."""
