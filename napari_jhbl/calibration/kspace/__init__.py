"""Fourier samples on the grid."""
