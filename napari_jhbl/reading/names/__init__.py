"""What the names of files, bands and variables say."""
