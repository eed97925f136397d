"""Schedules that look at a frame and choose its next checks, in compiled code."""
