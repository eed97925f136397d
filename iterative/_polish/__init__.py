"""What is tried after message passing has stopped."""
