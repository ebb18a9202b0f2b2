"""Lays one scan on another: a patient's visits, or the frames of a series that moved."""
