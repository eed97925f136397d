"""The decoders that the paper compares with."""
