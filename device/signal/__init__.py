"""Filters that every stage may use: an even clock, gravity, and zero-phase smoothing."""
