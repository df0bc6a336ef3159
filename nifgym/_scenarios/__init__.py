"""Where gains come from: a geometric model, a file of paths, or the user's own class."""
