"""Fitting the step network, on healthy walks that are slowed down, weakened and made uneven."""
