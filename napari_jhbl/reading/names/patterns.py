"""What the names of files, bands and variables say: order, channels and slices."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from os import PathLike
from pathlib import Path

from napari_jhbl.reading.names.dates import MONTH, MONTHS, all_dates_in, date_columns
from napari_jhbl.reading.names.polarisations import (
    CO_POLAR,
    MATRIX_TERM,
    OTHER_POLAR,
    POLARISATION,
    polarisation,
    polarisation_of,
    polarisations,
)
from napari_jhbl.reading.names.sar_products import track_in_name, without_track

BAND = re.compile(r"(c|ch|channel|b|band|w|e|echo|coil)\d+")
PLACE = re.compile(r"(s|p|xy|pos|position|site|well|fov|sub|subject|patient|mouse|rat|animal)\d+")
WAVELENGTH = re.compile(r"405|445|458|488|514|515|532|543|555|561|568|594|633|638|640|642|647")
TIME = re.compile(r"(t|tp|time|timepoint|frame|sk|day|week|month)\d+")
FINER_TIME = re.compile(r"(d|h|hr|hour|m|min|sec|ms|part|run|rep|cycle|block|img|image|seq)\d+")
AUXILIARY = re.compile(r"\b(qa|aot|scl|wvp|tci|cld|angle|ratio|area|dem|inc|mask|rgb)\b", re.I)
STAGES = {"before": 1, "pre": 1, "during": 2, "after": 3, "post": 3}
STAGE = re.compile(rf"(?<![a-z])({'|'.join(STAGES)})")
SLICE = re.compile(r"(z|sl|slc|slice)\d+")
# Of the military grid, as 33TUM. The tiles of one SAR pass adjoin, and are no channels.
MAP_TILE = re.compile(r"(?<![^\W_])T?[0-6]\d[C-X][A-Z]{2}(?![^\W_])")
NO_FRAME = re.compile(
    r"(?<![a-z])(masks?|gt|truth|labels?|seg|roi|copy|screenshot|thumb(nail)?|preview|quicklook"
    r"|browse|legend|dem|(inc|ls)_map)(?![a-z])",
    re.I,
)
DATED, COUNTED = "dated", "numbered"
MOST = 0.75  # the share of names that sets a rule


@dataclass(frozen=True)
class Meaning:
    dates: Mapping[str, datetime | timedelta]  # by their clocks
    channel: str
    slice: int
    track: str = ""


def natural_order(name: str | PathLike[str]) -> list[str | int]:
    """A sort key under which 2 comes before 10, May before June, and "pre" before "post"."""
    text = re.sub(MONTH, lambda word: f" {MONTHS.index(word[1])} ", str(name).casefold())
    parts = re.split(r"([0-9]+)", STAGE.sub(lambda word: f" {STAGES[word[1]]} ", text))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def in_natural_order(files: Sequence[Path]) -> list[Path]:
    """1.10 comes after 1.9, unless a name such as 0.25 or 1.0 shows them to be decimals."""
    if not any(re.search(r"(?<![\d.])(0\.\d+|\d+\.0\d*)(?!\.?\d)", file.name) for file in files):
        return sorted(files, key=natural_order)

    def padded(number: re.Match[str]) -> str:
        return f"{number[1]}.{number[2] or '':0<9}"

    return sorted(files, key=lambda f: natural_order(re.sub(r"(\d+)(?:\.(\d+))?", padded, f.name)))


def channel_order(channel: str) -> tuple[bool, int, list[str | int]]:
    """Co-polarised first, since it has the stronger echo, and side products last."""
    ranks = (*CO_POLAR, *OTHER_POLAR, "")
    return (
        bool(AUXILIARY.search(channel)),
        ranks.index(polarisation_of(channel)),
        natural_order(channel),
    )


def meanings(names: Sequence[str]) -> list[Meaning]:
    """A word tells channels or slices apart if it differs among the names of one moment, and
    comes back at another. So "t1_z2" is a slice, while "z1", "z2" and "z3" alone are frames."""
    dates, kinds = date_columns(names), polarisations(names)
    plain = [without_track(name) if dates else name for name in names]
    words = [
        _words(MAP_TILE.sub(" ", name).replace(kind, " ") if kind else name)
        for name, kind in zip(plain, kinds, strict=True)
    ]
    timed = len({tuple(filter(TIME.fullmatch, own)) for own in words}) > 1
    marks = [[word for word in own if _may_tell(word, timed)] for own in words]
    moments: Sequence[object] = next(iter(dates.values()), [])
    if len(set(moments)) < 2:
        moments = [tuple(w for w in own if w not in m) for own, m in zip(words, marks, strict=True)]
    telling = _telling_words(marks, moments)
    found = []
    for j, name in enumerate(names):
        own = [word for word in marks[j] if word in telling]
        depths = [int(re.sub(r"\D", "", word)) for word in own if SLICE.fullmatch(word)]
        channel = " ".join([kinds[j], *(w for w in own if not SLICE.fullmatch(w))])
        when = {clock: column[j] for clock, column in dates.items()}
        found.append(
            Meaning(when, channel.strip(), depths[0] if depths else 0, track_in_name(name))
        )
    return found


def subjects(names: Sequence[str]) -> list[str]:
    """What tells apart the sequences of several sites or specimens, as against one's bands."""
    channels = [meaning.channel.split() for meaning in meanings(names)]
    banded = any(polarisation(w) or BAND.fullmatch(w) for own in channels for w in own)
    return [" ".join(w for w in own if PLACE.fullmatch(w) or not banded) for own in channels]


def families(names: Sequence[str]) -> dict[str, list[str]]:
    """Names that are made alike, the largest family first. "frameN" holds frame1 and frame2."""
    dated, counted = _dated_patterns(names), _counted_through(names)
    groups = defaultdict(list)
    for name in names:
        own = _pattern(name)
        groups[DATED if own in dated else COUNTED if name in counted else own].append(name)
    return dict(sorted(groups.items(), key=lambda item: -len(item[1])))


def _dated_patterns(names: Sequence[str]) -> set[str]:
    """Dated names may differ in any word, such as the satellite, and still be frames."""
    dates = {name: all_dates_in(name) for name in names}
    dated = [name for name in names if dates[name]]
    dated = [name for name in dated if not NO_FRAME.search(name)] or dated
    lengths = {name: len(re.split(r"[\W_]+", MATRIX_TERM.sub("C0", name))) for name in dated}
    alike = Counter(lengths.values())
    if max(alike.values(), default=0) >= MOST * len(dated):
        dated = [name for name in dated if alike[lengths[name]] > 1]
    return set(map(_pattern, dated)) if len({dates[name] for name in dated}) > 1 else set()


def _counted_through(names: Sequence[str]) -> set[str]:
    """Those of different words whose numbers run on without a gap: 1_rest, 2_stress, 3_stress."""
    found = ((name, re.search(r"\d+", name)) for name in names if not NO_FRAME.search(name))
    numbers = {name: int(first[0]) for name, first in found if first}
    alike = Counter(map(_pattern, numbers))
    leading = all(name[0].isdigit() for name in numbers)
    varied = len(alike) > 1 and (leading or max(alike.values()) < MOST * len(numbers))
    gapless = all(b == a + 1 for a, b in pairwise(sorted(numbers.values())))
    return set(numbers) if varied and gapless else set()


def _pattern(name: str) -> str:
    name = POLARISATION.sub("", MATRIX_TERM.sub("C0", name)).casefold()
    shape = re.sub(r"\d+(\.\d+)?", "N", re.sub(MONTH, "0", name))
    return re.sub(r"\W+", "_", shape).strip("_") or "N"


def _may_tell(word: str, timed: bool) -> bool:
    """Once one word counts the time, any other label with a number counts something else."""
    if word.isalpha() or any(kind.fullmatch(word) for kind in (BAND, PLACE, SLICE, WAVELENGTH)):
        return True
    return timed and word[0].isalpha() and not (TIME.fullmatch(word) or FINER_TIME.fullmatch(word))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+\d*|\d+", POLARISATION.sub(" ", name).casefold())


def _telling_words(marks: list[list[str]], moments: Sequence[object]) -> set[str]:
    together = defaultdict(list)
    for own, moment in zip(marks, moments, strict=True):
        together[moment].append(set(own))
    differing = {
        w for sets in together.values() for w in set.union(*sets) - set.intersection(*sets)
    }
    occasions = Counter(word for sets in together.values() for word in set.union(*sets))
    return {word for word in differing if occasions[word] > 1}
