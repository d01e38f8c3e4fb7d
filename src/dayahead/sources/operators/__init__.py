"""A module or folder for each operator."""
