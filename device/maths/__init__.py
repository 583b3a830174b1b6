"""Fitted models as fixed matrices: the sparse GP, hidden Markov chains, and their ONNX graphs."""
