"""The pairs of features that must be refused, from `refusals.json`. Each feature there lists its partners.

As a script, this plays all pairs, or those of the features that you name, and adds each new refusal. Read the
messages that it prints before you commit. It never removes one: once a pair works, do that by hand.
"""

import json
import sys
import warnings
from collections import Counter
from pathlib import Path

import nifgym
from features import all_pairs
from playing import PLAYERS, setting_of, singly

FILE = Path(__file__).with_name("refusals.json")
STORED = json.loads(FILE.read_text())


def is_refused(first, second):
    return second.name in STORED.get(first.name, ()) or first.name in STORED.get(second.name, ())


def new_refusals(names):
    for first, second in all_pairs():
        if (not names or names & {first.name, second.name}) and not is_refused(first, second):
            try:
                policy, environment, keywords = setting_of(first, second)
                singly(policy, keywords)
                if environment:
                    PLAYERS[environment](policy, keywords)
            except nifgym.InputError as error:
                print(f"{first.name} + {second.name}: {error}")
                yield first.name, second.name


def add(pairs):
    """Each goes under the feature that is refused more often, which keeps the file short."""
    counts = Counter(name for pair in pairs for name in pair)
    counts.update({name: len(partners) for name, partners in STORED.items()})
    for pair in pairs:
        partner, owner = sorted(pair, key=counts.get)
        STORED.setdefault(owner, []).append(partner)
    lines = [f"  {json.dumps(name)}: {json.dumps(sorted(STORED[name]))}" for name in sorted(STORED)]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", nifgym.InputWarning)
    add(list(new_refusals(set(sys.argv[1:]))))
