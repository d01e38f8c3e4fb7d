"""The New York Independent System Operator."""
