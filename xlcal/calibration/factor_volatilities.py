"""The best σ, η and ρ of a two-factor Gaussian model, for given rates of mean reversion.

Squared volatilities are linear in σ², η² and ρση, so those come from a linear fit and only the two rates are left to
scan. Where that fit is no covariance matrix, the best one has ρ = ±1 and is found among the ratios of σ to η.
"""

import numpy as np

from xlcal.arrays import Floats

_ANGLES = (np.arange(48) + 0.5) * np.pi / 48


def best_volatilities(parts: Floats, targets: Floats) -> tuple[Floats, Floats, Floats]:
    """σ, η and ρ for each point. `parts` (3 x points x quotes) are the weighted variances at σ = η = ρ = 1."""
    design = parts.transpose(1, 0, 2)
    gram, right = design @ design.transpose(0, 2, 1), design @ targets
    first, second, shared = np.linalg.solve(gram * (1 + 1e-12 * np.eye(3)), right[:, :, None])[:, :, 0].T
    valid = (first > 0) & (shared * shared < first * second)
    # In the plane where the two factors' effects are orthonormal, even angles also find the mixes that nearly cancel.
    own, other, both = (parts.sum(axis=2) * [[1], [1], [0.5]])[:, :, None]
    apart = np.sqrt(np.maximum(own * other - both * both, 1e-12 * own * other))
    sigma, eta = np.cos(_ANGLES) - np.sin(_ANGLES) * both / apart, np.sin(_ANGLES) * own / apart
    mixes = np.stack([sigma * sigma, eta * eta, sigma * eta], axis=2)
    overlap, size = np.einsum("kai,ki->ka", mixes, right), np.einsum("kai,kai->ka", mixes @ gram, mixes)
    best = np.arange(len(gram)), np.argmax(overlap / np.sqrt(size), axis=1)
    edge = mixes[best].T * (overlap / size)[best]
    first, second, shared = np.where(valid, [first, second, shared], edge)
    return np.sqrt(first), np.sqrt(second), shared / np.sqrt(first * second)
