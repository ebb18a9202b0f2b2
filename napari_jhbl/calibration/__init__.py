"""What is learned before solving, with a folder for each kind of data."""
