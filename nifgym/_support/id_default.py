"""A load that an id sets, as against one that the user gave."""


class IdLoad(tuple[float, ...]):
    """As `spectral_efficiency`, it gives way to fixed rates or queues, where the user's own would be refused.

    As `users_per_cell`, it gives way to `user_positions`, which then all take part.
    """
