"""Maximum-likelihood delay, gain and spectrum by expectation-maximisation.

It departs from the paper in these ways:

- Section II estimates the noise levels too, and takes the noise as white. The command whitens.
- A Doppler is undone by a chirp transform. Interpolation would change the noise, and the likelihood
  could fall.
- The delay's M-step is two Newton steps, each halved until it gains: cheaper than a search.
- The smoother has the Bryson-Frazier form, since (149) and (158) invert matrices that are singular
  when two samples coincide.
- The M-step of the poles is exact, where (125) leaves out the terms at the ends of the record.
- The polynomial's time runs from −1 to 1, and a Doppler's from the middle, which decorrelates the
  coefficients.
- The source of section III does not change with time, and has 2 to 6 poles and at least two fewer
  zeros, since the score needs a source with a derivative.
- Example III-C has a damaged matrix in our copy, so a stable source of our own stands in for it.
"""

from .likelihood import Fit
from .moving import Moving, MovingParameters
from .pieces import estimate
from .stationary import Stationary, StationaryParameters

__all__ = ["Fit", "Moving", "MovingParameters", "Stationary", "StationaryParameters", "estimate"]
