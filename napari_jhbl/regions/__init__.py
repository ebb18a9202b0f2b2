"""Parts of a scene: the regions that changed, the events they form, and the area to look within."""

from napari_jhbl.regions.columns import Table
from napari_jhbl.regions.finding import Regions, find_regions, region_table
from napari_jhbl.regions.ground import is_on_earth
from napari_jhbl.regions.interest import area_of_interest

__all__ = ["Regions", "Table", "area_of_interest", "find_regions", "is_on_earth", "region_table"]
