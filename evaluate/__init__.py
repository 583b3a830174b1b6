"""Figures on people that a model has not met. Needs the `train` extra."""
