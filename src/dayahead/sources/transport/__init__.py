"""What all downloads share: HTTP, retries, the raw store and mirrors."""
