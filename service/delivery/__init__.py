"""The ways out, and their queues. Each output's module has a settings record, whose `open` gives it."""
