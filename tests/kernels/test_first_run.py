"""The first run says that it compiles, and a helper process fills the cache for its step."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import sys, gymnasium, nifgym
from numba.core import event
sys.stderr.isatty = lambda: True
with event.install_recorder("numba:compile") as compiled:
    env = gymnasium.make("NIFmmWave-v0", action="power")
    env.reset(seed=0)
    reward = env.step(0 * env.action_space.sample())[1]
print(reward, *{entry.data["dispatcher"].py_func.__name__ for _, entry in compiled.buffer})
"""


@pytest.mark.skipif(os.cpu_count() < 2, reason="the helper needs a second core")
def test_one_line_is_shown_once_and_the_helper_compiles_the_step(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True, check=True
        )
        for _ in range(2)
    )
    assert first.stderr.count("\n") == first.stderr.count("compiling") == 1 and second.stderr == ""
    reward, *kernels = first.stdout.split()
    assert "draw_rate_rows" in kernels and not {"decode_power_rows", "transmit_rows"} & set(kernels)
    assert second.stdout.split() == [reward]
