"""The gain planner, a graph network on known cross gains. Frozen: it is that of nifgym 0.2."""
