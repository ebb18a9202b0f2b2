"""Volumes: their slices share one calibration, are solved one by one, and then help each other."""
