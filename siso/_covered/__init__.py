"""`CoveredSOGRAND`: any flips on the weak bits, and a few on the others."""
