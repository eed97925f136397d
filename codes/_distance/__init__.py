"""The minimum distance of a code, and the words that have it."""
