"""MRI: scanners' images and raw data."""
