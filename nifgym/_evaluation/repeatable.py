"""Making an episode's figures depend on its seed alone, and not on the process that plays it."""

import contextlib
import random
import sys
from collections.abc import Iterator

import numpy as np

from nifgym._support.one_thread import one_blas_thread


@contextlib.contextmanager
def repeatable(seed: int) -> Iterator[None]:
    """Seed the global generators of Python, NumPy and PyTorch, and keep to one thread. Then undo both."""
    words = np.random.SeedSequence([seed, 1]).generate_state(2)  # Apart from the environment's own stream.
    with contextlib.ExitStack() as undo:
        undo.enter_context(one_blas_thread())
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state(legacy=False))
        random.seed(words.tobytes())
        np.random.seed(words)
        if torch := sys.modules.get("torch"):
            undo.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
            for generator in (torch.default_generator, *torch.cuda.default_generators):
                undo.callback(generator.set_state, generator.get_state())
                generator.manual_seed(int(words.view(np.uint64)[0]))
        yield
