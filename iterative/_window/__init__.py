"""Decoding a stream through a window of fixed length, with the engine's own step."""
