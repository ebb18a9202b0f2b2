"""Scores, the comparison of methods, and the paper's experiments."""
