"""Model formulas on plain arrays. Nothing here knows of cells, dates or solvers."""
