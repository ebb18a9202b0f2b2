"""The tabs of the panel, the result card and the plot."""
