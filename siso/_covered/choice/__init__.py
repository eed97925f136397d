"""What a covered set is, and which one suits a code and its input."""
