"""What all decoders share: their output, and how compiled code calls them."""
