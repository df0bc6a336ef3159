"""A `spectral_efficiency` that an id sets, as against one that the user gave."""


class IdLoad(tuple[float, ...]):
    """It gives way to fixed rates or queues. The user's own would be refused beside them."""
