"""Forward curves that are sums of terms z·xⁿe^(−cx): Nelson-Siegel, Svensson, and the humped model's families.

For given decay rates ln D is linear in the coefficients, which are then solved for rather than searched.
"""

from typing import NamedTuple

import numpy as np

from xlcal.arrays import Floats, Ints
from xlcal.kernel import kernel
from xlcal.market.curve import Curve, FormulaCurve
from xlcal.models.decay import decay_moments


@kernel
def term_integrals(powers: Ints, rates: Floats, times: Floats) -> Floats:
    """∫₀ᵗ xⁿe^(−cx) dx for each row of rates, time and term."""
    integrals = np.empty((len(rates), len(times), len(powers)))
    for row in range(len(rates)):
        for i, time in enumerate(times):
            for j, power in enumerate(powers):
                integrals[row, i, j] = decay_moments(rates[row, j], time)[power]
    return integrals


def terms_curve(powers: Ints, rates: Floats, coefficients: Floats) -> Curve:
    return FormulaCurve(
        lambda times: -term_integrals(powers, rates[None], np.array(times, dtype=float))[0] @ coefficients,
        lambda times: (times[:, None] ** powers * np.exp(-rates * times[:, None])) @ coefficients,
    )


class Family(NamedTuple):
    """Terms xⁿe^(−m·decay·x), by their powers n and multiples m."""

    powers: Ints
    multiples: Floats

    def curve(self, coefficients: Floats, decay: float) -> Curve:
        return terms_curve(self.powers, self.multiples * decay, coefficients)

    def fit(self, times: Floats, log_discounts: Floats, decay: float) -> tuple[Floats, Floats]:
        """The coefficients with the least squared errors in ln D, and those errors (model less market)."""
        design = -term_integrals(self.powers, self.multiples[None] * decay, times)[0]
        sizes = np.sqrt(np.einsum("ij,ij->j", design, design))
        # The basis is badly conditioned, which rules out the normal equations.
        coefficients = np.linalg.lstsq(design / sizes, log_discounts, rcond=1e-13)[0] / sizes
        return coefficients, design @ coefficients - log_discounts


FAMILIES = {
    "ns": Family(np.array([0, 0, 1]), np.array([0.0, 1, 1])),
    "mc": Family(np.array([0, 1, 0, 1, 2]), np.array([1.0, 1, 2, 2, 2])),
    "ans": Family(np.array([0, 0, 1, 0, 1, 2]), np.array([0.0, 1, 1, 2, 2, 2])),
}
_SVENSSON_POWERS = np.array([0, 0, 1, 1])


def _svensson_terms(taus: Floats) -> tuple[Ints, Floats, Floats]:
    """Powers, decay rates, and the factor from each beta to its term's coefficient, for rows of one or two taus."""
    powers = _SVENSSON_POWERS[: taus.shape[1] + 2]
    rates = np.column_stack([np.zeros(len(taus)), 1 / taus[:, 0], 1 / taus])
    return powers, rates, np.where(powers == 1, rates, 1.0)


def svensson_design(taus: Floats, times: Floats) -> Floats:
    """d(−ln D)/d beta for each row of taus (one for Nelson-Siegel, two for Svensson), time and beta."""
    powers, rates, factors = _svensson_terms(taus)
    return term_integrals(powers, rates, times) * factors[:, None, :]


def svensson_curve(betas: Floats, taus: Floats) -> Curve:
    powers, rates, factors = _svensson_terms(taus[None])
    return terms_curve(powers, rates[0], betas * factors[0])
