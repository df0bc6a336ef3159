"""CI runs a share of each large product of parameters, and that share must miss no pair."""

from itertools import combinations, product

import pytest

from pairwise import pairwise_cover


@pytest.mark.parametrize("sizes", [(3, 4), (2, 2, 2), (10, 4, 2, 8), (10, 9, 12)], ids=str)
def test_a_small_cover_holds_every_pair(sizes):
    cases = list(product(*map(range, sizes)))
    chosen = [cases[place] for place in pairwise_cover(cases)]
    for first, second in combinations(range(len(sizes)), 2):
        assert len({(case[first], case[second]) for case in chosen}) == sizes[first] * sizes[second]
    assert len(chosen) <= 1.25 * sorted(sizes)[-1] * sorted(sizes)[-2]
