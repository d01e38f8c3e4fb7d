"""The Alberta Electric System Operator."""
