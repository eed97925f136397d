"""Extrinsic information transfer."""
