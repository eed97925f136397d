"""Noise models as energies, and their trellis."""
