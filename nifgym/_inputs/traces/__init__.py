"""Users that move along a trace."""
