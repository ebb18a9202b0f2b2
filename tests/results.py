"""Results with a known change, made without a solver."""

import numpy as np
from rasterio.crs import CRS

from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings

DATES = ("2021-03-04", "2021-03-16", "2021-04-09")


def on_map(epsg=32633, transform=(10, 0, 5e5, 0, -20, 42e5), **more):
    return Geometry(crs=CRS.from_epsg(epsg).to_wkt(), transform=transform, **more)


def result_of(size, geometry=None, speckle=False):
    """Every pixel of `size`, which lies between frames, that is not zero has changed."""
    size = np.asarray(size, "f4")
    images = np.cumsum([np.ones_like(size[0]), *size], axis=0)
    steps = np.concatenate([size[:1], size])
    planes = images[:, None] if images.ndim == 2 else images
    return Result(
        edges=np.abs(images - np.roll(images, 1, axis=-1)),
        change=np.abs(steps),
        change_mask=steps != 0,
        change_direction=np.sign(steps).astype("i1"),
        change_grade=2 * (steps != 0).astype("u1"),
        change_size=steps,
        lasting_change=np.sign(images[-1] - images[0]).astype("i1"),
        q=images.var(axis=0),
        reconstruction=images,
        evidence=Evidence(
            course=planes[None] / 8,
            decibels=planes[None] if speckle else None,
            scale=1 if speckle else 8,
            noise=((0.001,) * len(images),),
            noise_map=np.ones_like(planes[0]),
        ),
        noise_level=0.1,
        convergence=(),
        settings=Settings(),
        seconds=1,
        geometry=geometry or Geometry(),
    )


def two_fields():
    """A brighter field with a hole beside a darker one, and later a single pixel."""
    size = np.zeros((2, 12, 16))
    size[0, 2:7, 3:8], size[0, 4, 5], size[0, 2:4, 8:11], size[1, 11, 15] = 3, 0, -6, 1
    return size
