"""How numba compiles the arrays and the functions that a rule in lanes uses."""
