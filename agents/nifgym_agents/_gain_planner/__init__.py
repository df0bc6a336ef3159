"""The learned planner for networks whose cross gains are known."""
