"""The Iberian day-ahead auction."""
