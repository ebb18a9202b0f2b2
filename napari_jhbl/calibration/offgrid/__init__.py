"""Fourier samples on spokes, spirals and other paths."""
