"""One file per algorithm. Each has `solve(objective, settings) -> Outcome`."""
