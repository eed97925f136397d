"""The fast kernels: a table of up to two flips or the dual code, in mild memory or none."""
