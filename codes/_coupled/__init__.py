"""Codes that repeat one period of checks for ever."""
