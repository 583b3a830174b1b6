"""The walking model's novelty and classes, as Kim et al. measured them."""
