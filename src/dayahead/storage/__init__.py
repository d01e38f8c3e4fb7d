"""Files in the home folder: where they live, and how they are written and checked."""
