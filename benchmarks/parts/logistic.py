"""The regression behind the product's fitted weights."""

import numpy as np
from scipy.special import expit

RIDGE = 0.003


def fit_logistic(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Weights for [example, feature] and targets from 0 to 1, by Newton's method."""
    weights = np.zeros(features.shape[1])
    for _ in range(30):
        p = expit(features @ weights)
        curvature = (features.T * (p * (1 - p))) @ features + RIDGE * np.eye(len(weights))
        weights += np.linalg.solve(curvature, features.T @ (targets - p) - RIDGE * weights)
    return weights
