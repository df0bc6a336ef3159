"""The tuned twins of `nifgym.model`, compiled by Numba. Each names its twin, and a test holds them equal.

A kernel whose name ends in `_rows` works on the given rows of a batch of networks. Random draws have no twin:
their tests check distributions.
"""
