"""The learned scheduler, for what the stations know in the paper."""
