"""Plain images with additive noise."""
