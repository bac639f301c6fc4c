"""The constant-acceleration Kalman filter of LAP + Kalman, (8) to (17), written out."""

import numpy as np

from ..jit import step
from ..records import Record, record_type

PROCESS_NOISE = 0.5  # Q = 0.5 G Gᵀ with G = (dt²/2, dt, 1), against R = 1: the authors' values

KALMAN = record_type(
    period_s="f8",
    **dict.fromkeys(("delay", "speed", "acceleration"), "f8"),
    **dict.fromkeys(("p00", "p01", "p02", "p11", "p12", "p22"), "f8"),  # the covariance
)


def new_kalman(rate_hz: float) -> np.ndarray:
    kalman = np.zeros(1, KALMAN)
    kalman["period_s"] = 1 / rate_hz
    kalman["p00"] = kalman["p11"] = kalman["p22"] = 1
    return kalman


@step
def predict(k: Record) -> None:
    """(13) and (14). G is the last column of A, so Q may be added to p22 beforehand."""
    dt, half = k.period_s, k.period_s**2 / 2
    k.delay += dt * k.speed + half * k.acceleration
    k.speed += dt * k.acceleration
    k.p22 += PROCESS_NOISE
    first = k.p00 + dt * k.p01 + half * k.p02  # the top row of A P
    second = k.p01 + dt * k.p11 + half * k.p12
    k.p02 += dt * k.p12 + half * k.p22
    k.p00 = first + dt * second + half * k.p02
    k.p01 = second + dt * k.p02
    k.p11 += dt * (2 * k.p12 + dt * k.p22)
    k.p12 += dt * k.p22


@step
def correct(k: Record, measured: float, count: int) -> None:
    """(15) to (17), for the mean of `count` measurements."""
    precision = count / (count * k.p00 + 1)
    gain0, gain1, gain2 = k.p00 * precision, k.p01 * precision, k.p02 * precision
    error = measured - k.delay
    k.delay += gain0 * error
    k.speed += gain1 * error
    k.acceleration += gain2 * error
    k.p22 -= gain2 * k.p02
    k.p12 -= gain1 * k.p02
    k.p11 -= gain1 * k.p01
    k.p02 -= gain0 * k.p02
    k.p01 -= gain0 * k.p01
    k.p00 -= gain0 * k.p00
