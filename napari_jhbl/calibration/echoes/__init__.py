"""Radar data that still have their phase."""
