"""Finding policies, running them on seeded episodes and reporting the results."""
