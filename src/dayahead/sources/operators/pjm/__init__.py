"""PJM's Data Miner."""
