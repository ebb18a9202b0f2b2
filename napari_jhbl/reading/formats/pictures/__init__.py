"""TIFF and the picture formats."""
