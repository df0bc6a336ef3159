import os

import pytest

import nifgym
from nifgym._jit.plain import compile_from_now_on
from support import KINDS

os.environ.setdefault("OMP_NUM_THREADS", "1")  # The test processes already fill the cores.
compile_from_now_on()


@pytest.fixture(params=nifgym.ENV_IDS)
def env_id(request):
    return request.param


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param
