"""The search of a single block, which goes on until its tail is small."""
