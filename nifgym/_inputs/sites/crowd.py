"""Checking that a list of users has each user once, and is no trajectory."""

import numpy as np

from nifgym._inputs.input_log import InputLog
from nifgym._inputs.sites.places import Places

_CURE = "Give users that move as user_trace"


def check_is_a_crowd(users: Places, log: InputLog) -> None:
    table = users.table
    places = np.asarray(users.lat_lon if users.xy is None else users.xy).tolist()
    times = table.texts("time") if "time" in table else [""] * len(table)
    if "user" in table:
        table.names("user")  # None may be missing.
    labels = [name for name in ("user", "track", "id", "name") if name in table]
    for label in labels:
        first: dict[str, int] = {}
        for index, name in enumerate(table.texts(label)):
            earlier = first.setdefault(name, index)
            moves = name and places[index] != places[earlier] and times[index] != times[earlier]
            if moves or (label == "user" and earlier < index):
                way_out = f", or pass {table.columns.choice(time=None)} for a crowd" * (label != "user")
                raise table.error(
                    index, f"user {name!r} is already in row {table.line(earlier)}. {_CURE}{way_out}"
                )
    if not {"user", "track", "id"} & set(labels) and len(set(times)) > 2:
        log.warn(
            f"{table.where}: {table.titles['time']!r} suggests a trajectory, but each row was taken for a "
            f"user at rest. {_CURE}."
        )
    names = [name for name in table.texts(labels[0]) if name] if labels else []
    if "time" not in {*table.titles, *table.columns.chosen} and len(names) >= 2 * len(set(names)) > 0:
        log.warn(
            f"{table.where}: {table.titles[labels[0]]!r} repeats as in a trajectory, but each row was taken "
            f"for a user at rest. {_CURE}, with a column time."
        )
