"""Parts of a scene: the regions that changed, the events they form, and the area to look within."""

from napari_jhbl.regions.finding import Regions, Table, find_regions, region_table
from napari_jhbl.regions.ground import is_on_earth

__all__ = ["Regions", "Table", "find_regions", "is_on_earth", "region_table"]
