"""Files of plain or named arrays."""
