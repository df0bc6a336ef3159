"""The experiments behind every figure of the paper that has results."""
