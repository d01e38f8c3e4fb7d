"""Where readings come from: operators, people's own files and the simulated market."""
