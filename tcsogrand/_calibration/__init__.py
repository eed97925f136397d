"""Whether a decoder's probabilities come true."""
