"""Chooses the sites that each output goes by: few, since any of them can take it out."""

import numpy as np

from ...protocol.mapping import FEATURES

# What a site must take off the squared error: a share of what is left, and one of the whole.
OF_REST, OF_WHOLE = 0.15, 0.03
OPEN, ROUNDS = 0.05, 30


def below_rest(rates: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The `levels`, carried on below 0 where an opposing muscle pulls, from [time, site].

    A finger cannot open further than rest, which would hide that pull from least squares.
    """
    is_open, inverse = abs(levels) < OPEN, np.linalg.pinv(rates)
    carried = levels
    for _ in range(ROUNDS if rates.shape[1] > 1 else 0):
        carried = np.where(is_open, np.minimum(rates @ (inverse @ carried), levels), levels)
    return carried


def choose_sites(gram: np.ndarray, moment: np.ndarray, power: np.ndarray) -> np.ndarray:
    """[output, site], from the sums of least squares on each site's pooled features.

    The best is added, for as long as it helps enough. A model's only site is always chosen.
    """
    count = len(gram) // FEATURES
    chosen = np.full((len(power), count), count == 1)
    for sites, own, whole in zip(chosen, moment.T, power, strict=True):
        left = whole
        while not sites.all():
            errors = [whole - _explained(gram, own, sites | more) for more in np.eye(count) > 0]
            if left - min(errors) <= max(OF_REST * left, OF_WHOLE * whole):
                break
            sites[np.argmin(errors)], left = True, min(errors)
    return chosen


def _explained(gram: np.ndarray, moment: np.ndarray, sites: np.ndarray) -> float:
    rows = sites.repeat(FEATURES)
    weights = np.linalg.lstsq(gram[np.ix_(rows, rows)], moment[rows], rcond=None)[0]
    return float(weights @ moment[rows])
