"""A batch of networks, and the effects that change them."""
