"""The annealer, which searches on known cross gains at learned temperatures."""
