"""The masks by which SAR products flag layover and shadow, and which of their values are usable."""

import re
from dataclasses import dataclass

# A mask's name: the values of ground that the radar saw properly.
STANDARD = {
    r"(?P<before>OPERA_L2_RTC.*_)mask": (0,),
    r"(?P<before>s1_rtc_\w+_[NS]\d\d[EW]\d{3}_.*_)mask": (1,),  # Digital Earth Africa
    r"(?P<before>.*[NS]\d\d[EW]\d{3}_\d+_)mask(_\w+)?": (1, 4, 50, 255),  # JAXA's mosaics
    r"(?P<before>ALOS2.*_)msk": (1, 4),  # JAXA's ScanSAR scenes, with land and water
    r"(?P<before>.*?)((no.?)?data|border).?mask": (1,),  # Sentinel Hub and S1Tiling
}
# The same for names that any tool may give, with codes of its own.
USUAL = {
    r"(?P<before>(.*[\W_])?)ls_?map(?P<after>[\W_].*)?": (1,),  # ASF HyP3 and GAMMA
    r"(?P<before>.*?)(layover.?(and.?)?shadow|((?<![a-z])ls|layover|shadow).?mask)(.?ma(sk|p))?"
    r"(?P<after>[\W_].*)?": (0,),
    r"(?P<before>(.*[\W_])?)mask": (),  # only its values can tell
}
SEPARATORS = "_-. "
STACKED = re.compile(r"_(mst|slv\d+)?_?\d\d[A-Za-z]{3}\d{4}$")  # what SNAP adds in a stack


@dataclass(frozen=True)
class MaskName:
    before: str  # the word that makes it a mask
    after: str
    usable: tuple[int, ...]
    standard: bool  # a product's specification fixes the codes

    def goes_with(self, image: str) -> bool:
        """Whether an image's name starts alike, and has the date or number that follows."""
        before, after = self.before.rstrip(SEPARATORS), self.after.lstrip(SEPARATORS)
        starts = image.startswith(before) and not image[len(before) :][:1].isdigit()
        numbered = re.search(r"\d", after)
        follows = not numbered or re.search(rf"(?<!\d){re.escape(after)}(?!\d)", image)
        return (starts or not before) and bool(follows)


def mask_named(name: str) -> MaskName | None:
    for pattern, usable in (STANDARD | USUAL).items():
        if found := re.fullmatch(pattern, STACKED.sub("", name), re.I):
            after = found.groupdict().get("after") or ""
            return MaskName(found["before"], after, usable, pattern in STANDARD)
    return None
