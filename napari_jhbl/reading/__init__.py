"""Reading users' files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from napari_jhbl.model.data import Data
    from napari_jhbl.reading.opening import Source


def read(source: Source, **options: Any) -> Data:
    """Read an image sequence or Fourier data from any supported file or folder.

    Parameters
    ----------
    source : path, or list of paths
        A file, a folder of frames, the frames' files, or a sample such as "sample:brain".
    **options
        Corrections of what is otherwise detected: `content`, `axes`, `variable`, `slice`,
        `channel`, `order`, `centre`, `half_shift` and `no_data`, and off the grid `trajectory`,
        `trajectory_units`, `image_size` and `spokes_per_frame`. `size_limit_gb` raises the size
        limit. ``slice="all"`` reads the whole volume. `visits` says whether the frames are
        separate scans of one body, which are then laid on the first and matched to it.

    Returns
    -------
    ImageSequence, Measurements or MeasuredVolume
        Its `notes` say what was found and assumed.

    Examples
    --------
    >>> read("scan.npy", axes="cyx").coils
    8
    """
    from napari_jhbl.model.reading import Reading
    from napari_jhbl.reading.opening import open_source

    return open_source(source, Reading(**options)).data
