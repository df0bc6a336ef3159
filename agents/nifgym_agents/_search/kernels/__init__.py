"""The agents' compiled code. Its cache is keyed by this folder, so it may use nothing from outside."""
