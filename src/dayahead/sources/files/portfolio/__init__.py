"""Read many meters at once: from long tables, wide tables, or a file for each."""
