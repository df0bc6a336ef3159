"""The command line, its shared options and its TOML files."""
