"""Sorts the readouts that a scanner recorded one by one, whatever file holds them."""
