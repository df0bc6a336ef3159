"""The paper's equations and algorithms in plain NumPy, to read beside it and to try things with.

Equation and algorithm numbers are those of Sha, Chen and Wang (arXiv 2105.04138). K stations serve M users
over N slots. Quantities are in SI units unless a name says otherwise. The
environments run tuned twins of these functions, which the tests hold equal to them.

Example:
    >>> import gymnasium, numpy as np
    >>> from nifgym import model
    >>> env = gymnasium.make("NIFmmWave-v0").unwrapped
    >>> _ = env.reset(seed=0)
    >>> power_w = np.zeros((56, 16))
    >>> power_w[0, :8] = 0.1
    >>> period = model.transmit(env.network, power_w, env.settings)
    >>> cost = model.user_cost(period, env.settings)
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
del lazy_loader
