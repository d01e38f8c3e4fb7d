"""The stages, each written once: request, gather, clean, plan, select, train, combine, results."""
