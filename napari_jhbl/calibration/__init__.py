"""What is learned before solving: units, noise, speckle and coils."""
