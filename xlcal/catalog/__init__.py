"""Each model's declaration, which joins its formulas to markets, the engine and reports."""
