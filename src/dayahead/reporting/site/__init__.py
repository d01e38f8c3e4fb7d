"""What `serve` offers to a browser: reports, the newest forecasts, and a page that lists them."""
