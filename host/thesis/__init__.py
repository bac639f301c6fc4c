"""The thesis' decomposition as published: the baseline that the default method is measured by.

It departs from the text in these ways:

- (4.31) multiplies each shape by 1 − 1/l, which would shrink it to nothing. l is in the gain only.
- Activation is a branch, with lambda shared among the idle units, and not drawn at random, so that
  the result is repeatable.
- What the silence before a rest taught the interval law is undone. It is no interval, and would
  drive beta to 1.
- t0 stays within 39 to 210 ms and beta within 1 to 10: one false spike can throw a step anywhere.
- Kalman and NLMS take the drift that gives LMS's window (4.6), so that the three can be compared.
- The differentiator (6.1) raises white noise, so it is used only if the first 0.2 s are coloured.
- Shapes are clipped at c = 1.5 in white noise and 3.5 in coloured, each the best value tried there.
- In coloured noise the likelihood takes six times the residual's variance, since spikes between
  samples leave residuals that draw false spikes.
- In white noise it learns how far spikes lie between samples, and allows for the residual that this
  leaves on a shape's slopes. The thesis' signals have every spike on a sample.
- Channels add their log-likelihoods, each on the scale of its noise. The thesis has one channel.
"""

from .decomposer import DEFAULT_PATHS, SHAPE_FILTERS, decompose_as_published

__all__ = ["DEFAULT_PATHS", "SHAPE_FILTERS", "decompose_as_published"]
