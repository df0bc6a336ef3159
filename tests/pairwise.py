"""Most faults of a product of parameters show in two of them, and far fewer cases hold every such pair."""

from itertools import combinations


def pairwise_cover(cases):
    """The places of a few `cases` that hold every pair of values that any case holds. Always the same few."""
    missing = {place: set(combinations(enumerate(case), 2)) for place, case in enumerate(cases)}
    chosen = set()
    while any(missing.values()):
        chosen.add(best := max(missing, key=lambda place: len(missing[place])))
        covered = missing.pop(best)
        for pairs in missing.values():
            pairs -= covered
    return chosen
