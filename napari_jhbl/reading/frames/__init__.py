"""Makes one sequence of single images: in order, on one grid, with a frame for each pass."""
