"""Symbols of several bits: constellations, their energies, and the line format of oFEC."""
