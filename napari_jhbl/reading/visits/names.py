"""What the names of files and folders say of visits."""

import re

from napari_jhbl.reading.names.patterns import natural_order

DAYS = {"day": 1, "week": 7, "wk": 7, "month": 30, "mo": 30, "year": 365, "yr": 365}
_UNIT = rf"(?:{'|'.join(DAYS)})s?"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.I)


VISIT = _words(
    r"ses-[a-z0-9]+|(?:visit|ses|session)[-_ ]?(?:\d+|[a-z])|baseline"
    r"|follow[-_ ]?up[-_ ]?\d*|re-?(?:scan|test)\d*"
)
# These name a scanner's visits too, but a camera's or a microscope's frames.
OCCASION = _words(
    rf"{VISIT.pattern}|(?:study|exam|fu)[-_ ]?\d+|bl|fu|before|after|prior|previous|current"
    rf"|(?:pre|post)[-_ ]?(?:op|treatment|therapy|surgery)|{_UNIT}[-_ ]?\d+|\d+[-_ ]?{_UNIT}"
)
LAPSE = _words(rf"({'|'.join(DAYS)})s?[-_ ]?(\d+)|(\d+)[-_ ]?({'|'.join(DAYS)})s?")
EARLIEST = _words("baseline|bl|screening|prior|previous|initial|old|test|scan")
SERIES = _words(
    r"dyn(?:amic)?|frame|phase|vol(?:ume)?|cine|perf(?:usion)?|dce|dsc|bold|echo|t\d{2,}"
)
SUBJECT = _words(r"(?:sub|subj|subject|patient|pat|case|mouse|rat|animal)[-_ ]?\d+|sub-[a-z0-9]+")
DATE = re.compile(r"\d{4}[-_.]?\d\d[-_.]?\d\d")


def label(name: str, words: re.Pattern[str]) -> str:
    """The words of a name that say which visit it is."""
    return " ".join(dict.fromkeys(word.casefold() for word in words.findall(name)))


def kind_of_scan(name: str) -> str:
    """What is left of a name without its visit: "FLAIR" of ses-2/anat/sub-1_ses-2_FLAIR."""
    *folders, own = name.split("/")
    for word in (OCCASION, SUBJECT, DATE, *(_words(re.escape(folder)) for folder in folders[:1])):
        own = word.sub(" ", own)
    return "-".join(re.findall(r"[^\W_]+", own)) or "scan"


def visit_order(name: str) -> tuple[bool, int, list[str | int]]:
    """A sort key under which a baseline comes first, and week 2 before month 1."""
    lapse = LAPSE.search(name)
    unit, number = (lapse[1] or lapse[4], lapse[2] or lapse[3]) if lapse else ("day", 0)
    first = EARLIEST.search(name) and not (lapse or re.search("follow|re-?(scan|test)", name, re.I))
    return not first, DAYS[unit.lower()] * int(number), natural_order(name)
