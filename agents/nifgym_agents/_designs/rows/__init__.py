"""A plain network that acts for each row of `PerUser` or `PerCell`. Stock RL trains it, and nothing else."""
