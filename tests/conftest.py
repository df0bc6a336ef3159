import gc
import os
from collections import defaultdict
from importlib.util import find_spec
from types import SimpleNamespace

import pytest

import nifgym
from nifgym._jit.plain import compile_from_now_on
from pairwise import pairwise_cover
from support import KINDS

os.environ.setdefault("OMP_NUM_THREADS", "1")  # The test processes already fill the cores.
compile_from_now_on()


@pytest.hookimpl(tryfirst=True)  # Before `-m` selects.
def pytest_collection_modifyitems(items):
    products = defaultdict(list)
    for item in items:
        if item.get_closest_marker("pairwise") and not item.get_closest_marker("slow"):
            products[item.function].append(item)
    for product in products.values():
        assert len(product[0].callspec.params) > 2, f"{product[0].nodeid} has too few parameters to thin out."
        # By identity, since a value need not be hashable.
        cover = pairwise_cover([map(id, item.callspec.params.values()) for item in product])
        for place in set(range(len(product))) - cover:
            product[place].add_marker("slow")


def pytest_collection_finish():
    gc.freeze()  # Or each full collection walks through all of PyTorch, and through every test.
    gc.set_threshold(20_000)


@pytest.fixture(params=nifgym.ENV_IDS)
def env_id(request):
    return request.param


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def blank_curves(monkeypatch):
    """Drawing the learning curve at each validation takes longer than a brief training."""
    if find_spec("stable_baselines3"):
        blank = SimpleNamespace(savefig=lambda path, **options: path.touch())
        monkeypatch.setattr("nifgym_agents._training.run._learning_curve", lambda rows: blank)
