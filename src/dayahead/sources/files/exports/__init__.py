"""Publishers' own formats and layouts."""
