"""Samples off the grid as files hold them: their axes, units, image size and frames."""
