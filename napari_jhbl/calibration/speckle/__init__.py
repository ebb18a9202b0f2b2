"""Speckled images: SAR amplitudes, intensities and dB."""
