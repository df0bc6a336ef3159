"""`nifgym train`: the algorithms, and the run folder that they keep."""
