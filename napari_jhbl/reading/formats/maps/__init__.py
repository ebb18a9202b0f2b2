"""Rasters that lie on a map."""

GRID_TAGS = (33550, 34264)  # a TIFF's pixel scale, and its whole transformation
GEO_KEYS = 34735
GEO_TAGS = (*GRID_TAGS, 33922, GEO_KEYS, 34736, 34737)  # with the tie points and the keys' values
