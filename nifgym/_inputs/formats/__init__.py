"""One reader for each format of input. They know files, and nothing of networks."""
