from napari_jhbl.regions import Regions, Table, find_regions, region_table

__all__ = ["Regions", "Table", "find_regions", "region_table"]
