"""Codes on Tanner graphs."""
