"""The CF conventions of netCDF: packed values, calendars and map grids."""
