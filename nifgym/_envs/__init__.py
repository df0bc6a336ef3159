"""Adapters from the simulator to the interfaces of RL libraries."""
