"""Numerics on preallocated state, with no I/O."""


class CompilerError(ImportError):
    """The installed numba lacks a part that compiled code relies on."""
