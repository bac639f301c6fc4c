"""Moments in whole nanoseconds, as intent, safety and the hands keep them."""

NS_PER_S = 1_000_000_000
NEVER_NS = -(2**62)  # long before any clock's zero, yet safe to subtract from one
