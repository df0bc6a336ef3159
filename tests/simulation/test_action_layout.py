"""`settings.action_layout`, against the order of entries that the releases fixed."""

import numpy as np
import pytest

import nifgym

LAYOUT = nifgym.Settings(cells=1, users_per_cell=2, slots=3).action_layout


def test_blocks_follow_each_other_and_come_apart_again():
    blocks = {"demand": [0, 1], "margin": [2, 3], "veto": [[4, 5, 6], [7, 8, 9]]}
    assert LAYOUT.join(**blocks).tolist() == list(range(10))
    assert {name: block.tolist() for name, block in LAYOUT.split(np.arange(10)).items()} == blocks


def test_the_blocks_batches_broadcast():
    assert LAYOUT.join(demand=np.ones((1, 2)), margin=np.ones((4, 2))).shape == (4, 10)


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"power": 1}, "no block 'power'"),
        ({"margin": [1, 2, 3]}, r"must end in \(2,\)"),
        ({"margin": None}, "must hold numbers"),
        ({"margin": "0.5"}, "must hold numbers"),
        ({"demand": np.ones((3, 2)), "margin": np.ones((4, 2))}, "the other blocks' batch"),
    ],
)
def test_what_is_no_block_is_refused(blocks, message):
    with pytest.raises(nifgym.InputError, match=message):
        LAYOUT.join(**blocks)
