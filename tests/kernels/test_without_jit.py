"""`NUMBA_DISABLE_JIT=1`, the usual way to debug a kernel, gives the compiled results."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from support import ROOT, fitted


def costs(every):
    """Sizes go past one word of slots and of users, and past what an int8 can count."""
    small = {"cells": 2, "users_per_cell": 4, "periods": 2}
    everyone = [name if name != "oracle" else "oracle,effort=0.01" for name in nifgym.policy_names()]
    everyone[everyone.index("wmmse")] = "wmmse,sweeps=1"
    everyone.remove("load-aware")  # It needs steering.
    cases = [(env_id, fitted(env_id, small), ["random", "closed-loop"]) for env_id in nifgym.ENV_IDS]
    cases += [
        ("NIFmmWaveGains-v0", small | {"slots": 4}, everyone),
        ("NIFmmWave-v0", small | {"slots": 4}, ["pretrained"]),
        ("NIFmmWave-v0", small | {"handover": True, "steering": True}, ["load-aware"]),
        ("NIFmmWave-v0", small | {"action": "adjust"}, [lambda observation: np.linspace(-1, 1, 16)]),
        ("NIFmmWave-v0", small | {"slots": 140, "rf_chains": 4}, ["equal", "is", "closed-loop"]),
        (
            "NIFmmWave-v0",
            {"cells": 19, "users_per_cell": 12, "rf_chains": 12, "slots": 1, "periods": 1},
            ["equal"],
        ),
    ]
    found = []
    for env_id, settings, names in cases if every else (cases[0], cases[-2]):
        result = nifgym.benchmark(names, env_id, settings=settings, episodes=1)
        found += [record.metrics["cost"].sum() for record in result.policies.values()]
    return found


@pytest.mark.parametrize("every", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_plain_python_gives_the_compiled_costs(every):
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__, str(every)]
    plain = subprocess.run(
        command,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(ROOT / "tests")},
        capture_output=True,
        text=True,
    )
    assert plain.returncode == 0, plain.stderr
    assert_allclose(json.loads(plain.stdout), costs(every), rtol=1e-5)


if __name__ == "__main__":
    print(json.dumps(costs(sys.argv[1] == "True")))
