"""Simulated people, for the demo, the tests and the walker's starter models."""
