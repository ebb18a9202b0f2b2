"""Rasters that lie on a map."""
