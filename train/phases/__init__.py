"""Fitting models of gait phases."""
