"""The values that pass between the layers: data, settings, progress, results and errors."""
