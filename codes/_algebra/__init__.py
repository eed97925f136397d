"""Linear algebra over GF(2), and the encoders that it gives."""
