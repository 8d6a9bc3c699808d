"""The engine's settings."""

from xlcal.cells import settings as declare

# Each solver's name and its module in `solvers`.
SOLVERS = {
    "global": "global_search",
    "levenberg-marquardt": "levenberg_marquardt",
    "nelder-mead": "nelder_mead",
    "lattice": "lattice",
    "evolution": "evolution",
}

SOLVER = declare.choice(
    "solver",
    SOLVERS,
    "The global search, or another solver, whose answer is then checked against it.",
    {"default": "global", "lm": "levenberg-marquardt", "nm": "nelder-mead", "simplex": "nelder-mead",
     "adaptive lattice": "lattice", "es": "evolution", "evolution strategy": "evolution"},
)  # fmt: skip
SEED = declare.integer(
    "seed", 0, "The seed of all randomness: equal inputs and seeds give equal results.", 0, 2**32 - 1
)
EFFORT = declare.number("effort", 1.0, "Multiplies the points and descents of the global search.", 0.1, 100)
TIME_BUDGET = declare.number(
    "time budget", 60.0, "Seconds after which a search stops, with a warning.", 0, 86_400, ("budget", "max seconds")
)
QUOTE_ERROR = declare.number(
    "quote error bp", 1.0, "The error that a quote is expected to have, against which priors are weighed.", 1e-6, 1e4
)
TOLERANCE = declare.number(
    "poor fit bp", None, "The rmse above which the fit is called poor; each model has a default.", 0, 1e6
)
