"""Message passing in compiled code."""
