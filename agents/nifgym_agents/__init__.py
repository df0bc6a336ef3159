"""Learned schedulers for nifgym: a graph policy, its training and shipped weights.

The public names, listed in `__init__.pyi`, load on first use.
"""

import lazy_loader

import nifgym  # It lets old pickles find the modules that have moved.

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
del lazy_loader, nifgym
