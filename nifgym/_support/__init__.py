"""Errors, files and other small things that every layer uses."""
