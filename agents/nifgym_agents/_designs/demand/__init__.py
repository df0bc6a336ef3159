"""The demand agent, a graph network that states demands and margins. Frozen: it is that of nifgym 0.1."""
