"""Compiling a function that a user wrote: a check's rule, or a schedule."""
