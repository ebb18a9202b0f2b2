"""The masks by which SAR products flag layover and shadow, and which of their values are usable."""

import re

# The end of a mask's name: the values of ground that the radar saw properly.
USABLE = {
    r"(?P<product>OPERA_L2_RTC.*_)mask": (0,),
    r"(?P<product>.*[NS]\d\d[EW]\d{3}_\d+_)mask(_\w+)?": (1, 4, 50, 255),  # JAXA's mosaics
    r"(?P<product>.*?)ls_map": (0, 1),  # ASF HyP3 and GAMMA
    r"(?P<product>.*?)(layover.?(and.?)?shadow|(ls|layover|shadow).?mask)(.?ma(sk|p))?": (0,),
    r"(?P<product>.*?)(no.?)?data.?mask": (1,),  # Sentinel Hub and Earth Engine
    r"(?P<product>(.*[\W_])?)mask": (),  # only its values can tell
}
STACKED = re.compile(r"_(mst|slv\d+)?_?\d\d[A-Za-z]{3}\d{4}$")  # what SNAP adds in a stack


def mask_named(name: str) -> tuple[str, tuple[int, ...]] | None:
    """What the names of the images that it belongs to start with, and its usable values."""
    for pattern, usable in USABLE.items():
        if found := re.fullmatch(pattern, STACKED.sub("", name), re.I):
            return found["product"], usable
    return None
