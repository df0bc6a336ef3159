"""The adapters for Stable-Baselines3."""
