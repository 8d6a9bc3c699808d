"""The humped model on a parametric curve, as in Falcó, Navarro and Nave.

Two-step: fit the family to the bootstrapped discount factors (17), then the volatility to the options (18). Joint:
the curve decays at the model's own a, its coefficients are solved out for each a (19), and the search minimises
(1 − λ) × the squared log bond errors + λ × the squared option errors (23). At-the-money strikes and market prices
follow the fitted curve.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from xlcal.arrays import BP, Floats, root_mean_square
from xlcal.calibration.engine import Fit, minimise, require_enough_quotes
from xlcal.calibration.option_fit import OBJECTIVE, quote_errors
from xlcal.calibration.options import SOLVER
from xlcal.calibration.parameters import Parameter
from xlcal.calibration.problem import LeastSquares
from xlcal.catalog.job import Job
from xlcal.catalog.model import Subject
from xlcal.catalog.option_model import OptionModel
from xlcal.cells import settings as declare
from xlcal.cells.settings import Settings
from xlcal.cells.table import Echo
from xlcal.errors import InputError
from xlcal.market.curve import Curve, Curves, NodeCurve
from xlcal.market.option_quotes import OptionQuotes, place_quotes
from xlcal.market.option_table import OptionTable
from xlcal.models.curve_families import FAMILIES, Family
from xlcal.results.frame import Frame
from xlcal.results.model_table import Calibration, ModelTable, Row, parameter_rows

FAMILY = declare.choice(
    "family",
    ("bootstrap", *FAMILIES),
    "The curve: the exact bootstrap, Nelson-Siegel, or the consistent families MC and ANS.",
    {"none": "bootstrap", "exact": "bootstrap", "nelson-siegel": "ns"},
)
METHOD = declare.choice(
    "method", ("auto", "two-step", "joint"), "Curve first, or curve and options together; auto is joint for mc and ans."
)
LAMBDA = declare.number("lambda", 0.25, "The options' weight in a joint fit; 1 is Angelini and Herzel's method.", 0, 1)
_POOR_CURVE = 10 * BP


def method(settings: Settings) -> str:
    family, chosen = settings[FAMILY], settings[METHOD]
    if chosen == "joint" and family not in ("mc", "ans"):
        raise InputError(
            "settings give method=joint, which needs a consistent curve family: add family=mc or family=ans"
        )
    if family == "bootstrap":
        return family
    return chosen if chosen != "auto" else "two-step" if family == "ns" else "joint"


def curve_parameters(settings: Settings) -> Sequence[Parameter]:
    """The one curve parameter that has to be searched for, where the curve has a decay of its own."""
    if method(settings) != "two-step":
        return ()
    return (
        Parameter(
            "z4" if settings[FAMILY] == "ns" else "decay", 0.3, 0.02, 3.0, 0.05, "The curve's decay rate.", (-2.0, 50.0)
        ),
    )


def table_curve(table: ModelTable) -> Curve | None:
    if "z1" not in table:
        return None
    name = (
        table.as_settings()[FAMILY]
        if "family" in table
        else "ans"
        if "z6" in table
        else "mc"
        if "z5" in table
        else "ns"
    )
    if name == "bootstrap":
        return None
    family = FAMILIES[name]
    coefficients = np.array([table.number(f"z{k + 1}") for k in range(len(family.powers))])
    return family.curve(coefficients, table.number("z4" if name == "ns" else "decay" if "decay" in table else "a"))


def _nodes(curves: Curves) -> tuple[Floats, Floats]:
    if curves.dual or not isinstance(curves.discount, NodeCurve):
        raise InputError("a curve family is fitted to one curve's quotes: give a single curve table, or clear family")
    return curves.discount.times[1:], curves.discount.log_discounts[1:]


class _FamilyMarket:
    """The options on the family's best curve for a decay rate."""

    def __init__(self, family: Family, market: OptionTable, curves: Curves) -> None:
        self.family, self.nodes = family, _nodes(curves)

        @lru_cache(maxsize=4)
        def at(decay: float) -> tuple[Floats, Floats, OptionQuotes]:
            coefficients, errors = family.fit(*self.nodes, decay)
            curve = family.curve(coefficients, decay)
            return coefficients, errors, place_quotes(market, replace(curves, discount=curve, forward=curve))

        self.at = at


def calibrate(model: OptionModel, job: Job) -> Calibration:
    if OBJECTIVE not in job.settings:  # the paper's errors, on whose scale lambda is defined
        job = job.with_settings({OBJECTIVE: "log price"})
    exact = model.quotes(job)
    table, job = model.read_market(job)
    settings, parameters = job.settings, job.constrain(model.parameters(job.settings))
    market = _FamilyMarket(FAMILIES[settings[FAMILY]], table, exact.curves)
    joint = method(settings) == "joint"
    require_enough_quotes(len(market.family.powers) + (not joint and not parameters[3].fixed), len(market.nodes[0]))
    if joint:
        fit = minimise(_joint_problem(model, job, parameters, market, exact), settings)
        decay, curve_warnings = fit["a"], []
        decay_row = Row("decay", decay, None, "the curve decays at the model's a")
    else:
        curve_fit = _fit_decay(market, parameters[3], settings)
        decay, curve_warnings, (decay_row,) = (
            float(curve_fit.values[0]),
            list(curve_fit.warnings),
            parameter_rows(curve_fit),
        )
        quotes = market.at(decay)[2]
        fit = minimise(model.problem(job, parameters[:3], quotes, model.pricer(quotes, settings)), settings)
    coefficients, bond_errors, quotes = market.at(decay)
    time_values = quotes.strips.total(model.pricer(quotes, settings).values(fit.values[None]))[0]
    result = model.result(job, fit, quotes, time_values)
    curve_rmse = root_mean_square(bond_errors / market.nodes[0])
    if curve_rmse > _POOR_CURVE:
        curve_warnings.append(
            f"the {settings[FAMILY]} curve misses the zero rates by {curve_rmse / BP:.3g} bp: try another family"
        )
    figures = (
        Row("curve rmse bp", curve_rmse / BP, None, "zero rates"),
        Row(
            "sse caps",
            np.sum(quote_errors(quotes, time_values, "log price")[quotes.weights > 0] ** 2),
            None,
            "log prices",
        ),
        Row("sse bonds", bond_errors @ bond_errors, None, "log discount factors"),
    )
    reading = (
        Echo("family", settings[FAMILY]),
        Echo("method", method(settings)),
        Echo("lambda", settings[LAMBDA] if joint else None),
    )
    return replace(
        result,
        parameter_rows=[*result.parameter_rows, *(Row(f"z{k}", z) for k, z in enumerate(coefficients, 1)), decay_row],
        figures=[*result.figures, *figures],
        reading=[*reading, *result.reading],
        warnings=[*result.warnings, *curve_warnings],
    )


def _fit_decay(market: _FamilyMarket, parameter: Parameter, settings: Settings) -> Fit:
    def residuals(points: Floats) -> Floats:
        return np.array([market.family.fit(*market.nodes, decay)[1] for decay in points[:, 0]])

    problem = LeastSquares(parameters=[parameter], residuals=residuals, samples=48, searches=5, step=1e-6)
    fit = minimise(problem, settings.updated({SOLVER: None}))
    # A decay that the curve cannot pin down moves no price, since the coefficients make up for it.
    return replace(fit, warnings=tuple(w for w in fit.warnings if not w.startswith(("the data do not", "only one"))))


def _joint_problem(
    model: OptionModel, job: Job, parameters: Sequence[Parameter], market: _FamilyMarket, exact: OptionQuotes
) -> LeastSquares:
    settings, share = job.settings, job.settings[LAMBDA]
    on_bootstrap = model.problem(job, parameters, exact, model.pricer(exact, settings))
    roots = np.sqrt(share * exact.weights / exact.weights[exact.weights > 0].mean())
    width = len(roots) + len(market.nodes[0])

    def residuals(points: Floats) -> Floats:
        rows = np.full((len(points), width), np.nan)
        for row, point in zip(rows, points, strict=True):
            try:
                _, bond_errors, quotes = market.at(float(point[2]))
            except InputError:  # this decay bends the curve so far that a quote loses its meaning
                continue
            time_values = quotes.strips.total(model.pricer(quotes, settings).values(point[None]))
            option_errors = quote_errors(quotes, time_values, settings[OBJECTIVE])[0]
            row[:] = np.concatenate([roots * option_errors, np.sqrt(1 - share) * bond_errors])
        return rows

    def rough(points: Floats) -> Floats:
        """Option errors hardly depend on the curve, so the global stage takes them on the bootstrap."""
        bonds = {a: market.family.fit(*market.nodes, a)[1] for a in set(points[:, 2].tolist())}
        options = (on_bootstrap.rough or on_bootstrap.residuals)(points)
        return np.hstack(
            [np.sqrt(share) * options, np.sqrt(1 - share) * np.array([bonds[a] for a in points[:, 2].tolist()])]
        )

    return replace(
        on_bootstrap,
        residuals=residuals,
        rough=rough,
        prices=None,
        step=1e-6,
        noise=on_bootstrap.noise * np.sqrt(share or 1),
    )


def curve_report(subject: Subject) -> Frame:
    curves = subject.job.curves()
    times, log_discounts = _nodes(curves)
    market, model = -log_discounts / times, (table_curve(subject.table) or curves.discount).zero(times)
    return Frame.of({"years": times, "market": market, "model": model, "error bp": (model - market) / BP})
