"""What the kernels read: a table of syndromes, a BCH decoder, and the settings."""
