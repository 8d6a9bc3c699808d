"""One calibration engine for every model: constraints, solvers and diagnostics."""
