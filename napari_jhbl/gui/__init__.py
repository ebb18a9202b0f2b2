"""The napari plugin. Widgets gather settings and call the core; they hold no mathematics."""
