"""The formats of other tools, in which the maps are also written on request."""

from collections.abc import Iterable
from dataclasses import dataclass

from napari_jhbl.model.errors import InputError


@dataclass(frozen=True)
class Format:
    label: str
    help: str
    writer: str  # "file:function" in `maps/`, imported only when it is used
    files: tuple[str, ...]  # {} stands for the name of each map


FORMATS = {
    "nifti": Format("NIfTI", "For medical viewers.", "nifti:write", ("{}.nii.gz",)),
    "cfl": Format("BART", "For BART's commands.", "bart:write", ("{}.cfl", "{}.hdr")),
    "mat": Format("MATLAB", "All maps in one MAT-file.", "variables:write_mat", ("maps.mat",)),
    "npz": Format("NumPy", "All maps in one .npz file.", "variables:write_npz", ("maps.npz",)),
    "netcdf": Format("netCDF", "With dates and map coordinates.", "netcdf:write", ("maps.nc",)),
}
ALIASES = {"nii": "nifti", "nii.gz": "nifti", "nc": "netcdf"}
ALIASES |= {kind.label.lower(): name for name, kind in FORMATS.items()}


def checked_formats(names: str | Iterable[str]) -> tuple[str, ...]:
    """As keys of `FORMATS`, each once. A format's label or its files' ending will do as well."""
    chosen = []
    for name in [names] if isinstance(names, str) else names:
        word = str(name).lower().lstrip(".")
        chosen.append(ALIASES.get(word, word))
        if chosen[-1] not in FORMATS:
            raise InputError(
                f"There is no format {name!r}. TIFF is always written; choose further ones "
                f"from {', '.join(FORMATS)}."
            )
    return tuple(dict.fromkeys(chosen))
