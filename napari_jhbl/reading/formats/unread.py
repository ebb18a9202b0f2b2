"""Formats that are known but not read, and what converts them."""

from pathlib import Path

from napari_jhbl.model.errors import InputError

GDAL = "Convert it to GeoTIFF with `gdal_translate`"
BIO_FORMATS = "Convert it to OME-TIFF with Bio-Formats' `bfconvert`"

# what it is: (file endings, the bytes that it starts with, the remedy)
UNREAD: dict[str, tuple[str, tuple[bytes, ...], str]] = {
    "CPHD phase history": (
        ".cphd .crsd",
        (b"CPHD/", b"CRSD/"),
        "Form a SICD image of it first, as the MATLAB SAR Toolbox does, or export it with sarpy",
    ),
    "a raw SAR raster of ISCE, GAMMA or ROI_PAC": (
        ".slc .rslc .mli .rmli .mlc .grd .int .unw .cor",
        (),
        f"{GDAL}, from its .vrt or .xml, or with GAMMA's `data2geotiff`",
    ),
    "a SAR product as delivered": (
        ".safe .n1 .e1 .e2 .dim .cos",
        (),
        "Calibrate it and export it as GeoTIFF with ESA's SNAP",
    ),
    "a CEOS SAR product": (
        "",
        (b"\0\0\0\x01\x32\xc0\x12\x12", b"\0\0\0\x01\x3f\xc0\x12\x12"),
        GDAL,
    ),
    "FITS": (".fits .fit .fts", (b"SIMPLE  =",), GDAL),
    "an MRC stack": (".mrc .mrcs", (), BIO_FORMATS),
    "an ENVI or ERDAS raster": (".img .bil .bsq .bip", (b"ENVI\n", b"ENVI\r", b"EHFA_"), GDAL),
    "a GDAL virtual raster": (".vrt", (b"<VRTDataset",), GDAL),
    "JPEG 2000": (".jp2 .j2k", (b"\0\0\0\x0cjP  ",), GDAL),
    "netCDF of the kind CDF-5": ("", (b"CDF\x05",), "Convert it with `nccopy -k nc4`"),
    "HDF4": (".h4", (b"\x0e\x03\x13\x01",), "Convert it with `h4toh5`"),
    "Philips PAR/REC": (".par .rec", (), "Convert it to NIfTI with `dcm2niix`"),
    "Philips raw data": (".lab .sin .list", (), "Convert it with `philips_to_ismrmrd`"),
    "an MRD 2 stream": (
        "",
        (b"yardl",),
        "Convert it with `mrd_to_ismrmrd` and `ismrmrd_stream_to_hdf5`",
    ),
    "GE raw data": (".7", (), "Convert it with `ge_to_ismrmrd`"),
    "Bruker data": ("2dseq fid .job0", (), "Convert it to NIfTI with `brkraw`"),
    "a medical volume": (
        ".nrrd .nhdr .mha .mhd .mnc .mgz .mgh",
        (b"NRRD0",),
        "Convert it to NIfTI with 3D Slicer or SimpleITK",
    ),
    "a microscope's own file": (".czi .nd2 .lif .oib .oir .vsi", (b"ZISRAWFILE",), BIO_FORMATS),
    "a video": (
        ".avi .mp4 .mov .mkv .webm",
        (),
        "Write out its frames with `ffmpeg -i VIDEO frames/%04d.png`",
    ),
    "GNU Octave's own format": ("", (b"# Created by Octave", b"Octave-1-"), "Use `save -v7`"),
    "a Python pickle, which is never loaded": (".pkl .pickle .pt .pth", (), "Use `numpy.save`"),
    "packed, but not as zip or tar": (".gz .bz2 .xz .7z .rar", (), "Unpack it first"),
    "a Git LFS pointer, not the data": (
        "",
        (b"version https://git-lfs",),
        "Fetch them with `git lfs pull`",
    ),
}


def refuse_unread(path: Path, head: bytes, by_name: bool) -> None:
    for what, (endings, marks, remedy) in UNREAD.items():
        named = by_name and (path.suffix or path.name).lower() in endings.split()
        if named or head.startswith(marks):
            raise InputError(f"it is {what}. That is not read. {remedy}.")
