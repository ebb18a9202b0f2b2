"""How far the voxels' shape lets one slice speak for the next."""

from napari_jhbl.model.geometry import Geometry


def slice_closeness(geometry: Geometry) -> float:
    """A pixel's side over the distance between slices: 1 for cubes, or if the file does not say."""
    if not geometry.pixel_size or not geometry.slice_spacing:
        return 1.0
    return min(1.0, max(geometry.pixel_size) / abs(geometry.slice_spacing))
