"""Fourier data: transforms, masks, simulation, noise, coils and concentration factors."""
