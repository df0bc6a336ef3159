"""The radio model's formulas on NumPy arrays, for analysis and for scenarios of your own."""

from nifgym.model.radio import beam_gain, los_probability, path_loss_db

__all__ = ["beam_gain", "los_probability", "path_loss_db"]
