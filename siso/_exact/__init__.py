"""`ExactMAP`: the posterior on the trellis of syndromes."""
