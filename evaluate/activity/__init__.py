"""Activity recognition, by the measures of Omar et al."""
