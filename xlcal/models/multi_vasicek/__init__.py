"""The correlated multi-factor Vasicek model: its formulas, its implied states and shocks, and the hints."""
