"""Traced propagation paths, and stacks of gain matrices."""
