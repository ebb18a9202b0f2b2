"""Inputs and runs as the viewer holds them."""
