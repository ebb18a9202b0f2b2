"""Which files of a folder or an archive make one series."""
