"""The fall stages on acted trials and on real days, beside their baselines."""
