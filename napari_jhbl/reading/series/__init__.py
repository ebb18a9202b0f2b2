"""Many files or frames as one sequence: names, dates, clocks and map grids."""
