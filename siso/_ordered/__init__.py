"""`TailCalibratedSOGRAND`: queries in the order of their energy."""
