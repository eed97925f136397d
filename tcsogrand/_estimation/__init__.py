"""Finding a channel's amplitude, noise and memory from the samples that came through it."""
