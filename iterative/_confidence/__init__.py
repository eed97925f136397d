"""Whether the soft output of a frame can be believed, and fitting it to a decoder."""
