"""What is drawn: layers, outlines, captions and legends."""
