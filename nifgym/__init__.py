"""Scheduling and power allocation in a multi-cell mmWave network, as a Gymnasium environment.

Importing this package registers the ids. The public names, listed in `__init__.pyi`, load on first use.
"""

import lazy_loader

from nifgym._envs.registration import register_ids
from nifgym._support.moved import keep_old_modules_loadable
from nifgym._support.release import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

register_ids()
keep_old_modules_loadable()
del lazy_loader, register_ids, keep_old_modules_loadable
