"""Writing results: the output folder, `run.json`, pictures and pyramids."""
