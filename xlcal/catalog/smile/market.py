"""The quotes that a smile model fits: a smile table or stripped caps, narrowed by the settings."""

from dataclasses import replace

import numpy as np

from xlcal.arrays import Floats
from xlcal.catalog.caplets import listed_options, read_caps, stripped_caps
from xlcal.catalog.job import Job
from xlcal.cells import settings as declare
from xlcal.cells.table import Echo
from xlcal.errors import InputError
from xlcal.market.conventions import Conventions, read_conventions
from xlcal.market.option_table import shift_size
from xlcal.market.smile_quotes import SmileQuotes, stripped_smile
from xlcal.market.smile_table import holds_smile

EXPIRIES = declare.several("expiries", (), "Fit only these expiries.", declare.one_tenor, aliases=("expiry",))
STRIKE_WINDOW: declare.Setting[float | None] = declare.Setting(
    "strike window", None, "Fit only the strikes this near the forward, such as 0.02 or 2%.", shift_size
)


def smile_quotes(job: Job) -> SmileQuotes:
    if holds_smile(job.market):
        quotes, job = listed_options(job)
        spacing = None
    else:
        table, job = read_caps(job)
        quotes = stripped_smile(table, stripped_caps(table, job))
        spacing = 1 / job.curves().conventions.caplet_frequency
    conventions = read_conventions(job.settings) if quotes.curves is None else quotes.curves.conventions
    if job.settings[EXPIRIES]:
        quotes = quotes.take(np.flatnonzero(np.isin(quotes.expiries, _picked(quotes, job, conventions, spacing))))
    if (window := job.settings[STRIKE_WINDOW]) is not None:
        quotes = quotes.take(np.flatnonzero(np.abs(quotes.strips.strike - quotes.strips.forward) <= window + 1e-12))
    if not quotes.weights.any():
        raise InputError("settings leave no quote with a weight above 0: widen strike window, or change expiries")
    used = Echo("quotes fitted", float(np.count_nonzero(quotes.weights)), "after weights, expiries and strike window")
    curve_reading = (conventions.echo(),) if quotes.curves is None else quotes.curves.reading
    return replace(quotes, reading=(*quotes.reading, used, *curve_reading, Echo("date", conventions.date)))


def _picked(quotes: SmileQuotes, job: Job, conventions: Conventions, spacing: float | None) -> Floats:
    """The expiry nearest each one asked for. A strip's caplets fall where they fall; a table's must match."""
    known, picked = np.unique(quotes.expiries), []
    for tenor in job.settings[EXPIRIES]:
        time = conventions.time(tenor)
        nearest = known[np.argmin(np.abs(known - time))]
        in_arrears = conventions.overnight and quotes.quoting is None and quotes.tenor is None
        reach = 0.55 * spacing if spacing else 0.01 + in_arrears * 0.4 / conventions.caplet_frequency
        if abs(nearest - time) > reach:
            raise InputError(f"settings ask for the expiry {tenor}, which market lacks: its nearest is {nearest:.4g}Y")
        picked.append(nearest)
    return np.array(picked)
