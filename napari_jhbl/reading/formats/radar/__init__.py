"""Complex SAR images and phase history."""
