"""What one array's axes and values are."""
