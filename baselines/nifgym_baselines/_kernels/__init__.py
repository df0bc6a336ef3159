"""The compiled parts of the reference schemes."""
