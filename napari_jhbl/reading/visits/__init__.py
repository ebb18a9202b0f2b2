"""Tells a patient's visits from the frames of one scan, and reads them as one aligned sequence."""
