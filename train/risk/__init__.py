"""Fitting models of unsteady walking."""
