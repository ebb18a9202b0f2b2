from napari_jhbl.regions import is_on_earth

__all__ = ["is_on_earth"]
