"""Weighs the evidence on an array's content and axes, for every format.

The user's word comes first, then the file's. What is left is settled in three steps: where the
image lies among the axes, whether it is k-space, and which other axes are time, slice and coil.
"""

from dataclasses import dataclass
from itertools import pairwise, permutations

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.axes import (
    UNNAMED,
    UNUSED,
    Content,
    Layout,
    checked_axes,
    in_words,
    with_unused,
)
from napari_jhbl.reading.meaning.axis_evidence import SHOWN, clues, image_sides
from napari_jhbl.reading.meaning.choices import with_choices
from napari_jhbl.reading.meaning.content import content_of, swings_about_zero
from napari_jhbl.reading.meaning.image_plane import plane_by_values
from napari_jhbl.reading.meaning.stored import Stored, as_complex

CONTENTS = {"images": "images", "kspace": "k-space"}
MOST_SIGNALS, MOST_POLARISATIONS = 32, 4
SMALLEST_SQUARE = 16  # smaller sides are often equal by chance
CLOSE = 2  # what habit alone gives to one order of two axes


@dataclass(frozen=True)
class _Guess:
    axes: str
    rival: str | None = None
    reason: str = ""
    shown: bool = False  # by the values


def decide(stored: Stored, reading: Reading) -> tuple[Stored, Layout]:
    """The array, complex if it had its parts on an axis, and what its axes are."""
    if stored.make:
        content = stored.content or "kspace"
        return stored, with_choices(Layout(stored.shape, "zx", {}, content), stored, reading)
    if stored.dtype.kind not in "biufc" or not stored.shape or 0 in stored.shape:
        raise InputError(f"it holds no images, but {stored.dtype} values of shape {stored.shape}.")
    shape, placed = stored.shape, _place_image(stored, reading)
    if (parts := placed.axes.find("r")) >= 0:
        stored = as_complex(stored, parts)
    plain = placed.axes.replace("r", "")
    content, on_content = _content(stored, plain, reading)
    named = _name_the_rest(stored, plain, reading, content)

    def unfolded(axes: str) -> str:
        return axes if parts < 0 else axes[:parts] + "r" + axes[parts:]

    rivals = [placed.rival and _by_habit(placed.rival, content, stored)]
    rivals += [named.rival and unfolded(named.rival)]
    stated = unfolded(named.axes)
    assumed = not reading.axes and (stored.axes is None or UNNAMED in placed.axes)
    sentence = f"Axes{', assumed' * assumed}: {in_words(stated, shape, content)} (axes={stated})"
    sentence += f", since {named.reason}." if named.reason else "."
    doubts = [
        f"If it is {in_words(rival, shape, content)}, set axes={rival}."
        for rival in rivals
        if rival
    ]
    account: tuple[str, ...]
    if any(guess.rival and not guess.shown for guess in (placed, named)):
        account = (on_content, sentence, warning(" ".join(["The axes are a guess.", *doubts])))
    else:
        account = (on_content, " ".join([sentence, *doubts]))
    alpha = stored.alpha and "s" in named.axes
    layout = Layout(stored.shape, named.axes, {}, content, alpha, stated, account)
    return stored, with_choices(layout, stored, reading)


def _content(stored: Stored, axes: str, reading: Reading) -> tuple[Content, str]:
    """With a note."""
    if reading.content != "auto":
        return reading.content, f"Content: {CONTENTS[reading.content]}, as set."
    if stored.content:
        return stored.content, f"Content: {CONTENTS[stored.content]}, as the file says."
    if stored.dtype.kind != "c":
        return "images", "Content: images, since the values are real."
    found = content_of(stored, axes, reading)
    kind, other = (
        ("k-space,", "images") if found.content == "kspace" else ("images, complex;", "kspace")
    )
    note = f"Content: {kind} assumed since {found.reason} (else set content={other})."
    return found.content, note if found.sure else warning(f"{note} The values do not settle it.")


def _place_image(stored: Stored, reading: Reading) -> _Guess:
    """Names the rows and columns, and an axis of colour or of real and imaginary parts."""
    if reading.axes:
        return _Guess(checked_axes(reading.axes.lower().strip(), stored.shape))
    if stored.axes:
        named = zip(stored.axes, stored.shape, strict=True)
        return _Guess("".join(UNUSED if (a, n) == (UNNAMED, 1) else a for a, n in named))
    sides = [n for n in stored.shape if n > 1]
    if not sides:
        raise InputError("it holds a single number.")
    plain = _find_plane(stored, sides)
    for position, letter in _samples(stored, sides, reading):
        rest = _find_plane(stored, sides[:position] + sides[position + 1 :], signals=False).axes
        axes = with_unused(rest[:position] + letter + rest[position:], stored.shape)
        if letter == "s" or _are_parts(stored, axes, reading):
            doubt = letter == "s" and len(sides) <= 5
            return _Guess(axes, with_unused(plain.axes, stored.shape) if doubt else None)
    by_shape = with_unused(plain.axes, stored.shape)
    rival = plain.rival and with_unused(plain.rival, stored.shape)
    if plane := plane_by_values(stored):
        letters = dict(zip(plane, "yx", strict=True))
        shown = "".join(
            letters.get(p, UNNAMED if n > 1 else UNUSED) for p, n in enumerate(stored.shape)
        )
        return _Guess(shown, rival if shown == by_shape else by_shape, shown=True)
    return _Guess(by_shape, rival)


def _samples(stored: Stored, sides: list[int], reading: Reading) -> list[tuple[int, str]]:
    """The axes that might hold the colours of one pixel, or its real and imaginary part."""
    if len(sides) < 3 or stored.dtype.kind == "c":
        return []
    last, kspace = len(sides) - 1, "kspace" in (reading.content, stored.content)
    if not kspace and stored.dtype == np.uint8 and stored.column_major and sides[2] == 3:
        return [(2, "s")]
    # Three or four frames stored last are likelier than colour, unless they are bytes.
    colour = stored.dtype == np.uint8 or (len(sides) == 4 and not stored.column_major)
    if not kspace and colour and sides[-1] in (3, 4):
        return [(last, "s")]
    places = range(last, -1, -1) if kspace or len(sides) > 3 else [last]
    return [(p, "r") for p in places if sides[p] == 2 and stored.dtype.kind in "if"]


def _are_parts(stored: Stored, axes: str, reading: Reading) -> bool:
    if "kspace" in (reading.content, stored.content):
        return True
    joined, plain = as_complex(stored, axes.index("r")), axes.replace("r", "")
    after_frames = axes.rstrip(UNUSED).endswith("yxr") and UNNAMED in axes
    return swings_about_zero(joined, plain, reading) and (
        after_frames or content_of(joined, plain, reading).content == "kspace"
    )


def _find_plane(stored: Stored, sides: list[int], signals: bool = True) -> _Guess:
    """The image is two neighbouring long sides, rather equal ones, or else where habit has it."""
    if len(sides) <= 2:
        few = len(sides) == 2 and min(sides) <= min(MOST_SIGNALS, max(sides) // 4)
        if few and signals and len(stored.shape) == 2:
            return _Guess("tx" if sides[0] < sides[1] else "xt", "yx")
        return _Guess("yx"[2 - len(sides) :])
    pairs = list(pairwise(sides))
    longest = max(map(min, pairs))
    starts = [start for start, pair in enumerate(pairs) if 2 * min(pair) > longest]
    shapes = [[n for n in shape if n > 1] for shape in image_sides(stored)]
    echoed = {pair for shape in shapes for pair in pairwise(shape)}
    starts = [s for s in starts if pairs[s] in echoed] or starts
    starts = [s for s in starts if pairs[s][0] == pairs[s][1] >= SMALLEST_SQUARE] or starts
    best, *others = (
        UNNAMED * start + "yx" + UNNAMED * (len(sides) - start - 2)
        for start in (starts if stored.column_major else starts[::-1])
    )
    return _Guess(best, others[-1] if others else None)


def _by_habit(axes: str, content: Content, stored: Stored) -> str:
    """Time is the slowest axis: first in NumPy, and last after an image that comes first."""
    if stored.axes is None and f"y{UNNAMED}x" in axes:  # as scanners store each readout's coils
        axes = axes.replace(f"y{UNNAMED}x", "ycx")
    count = axes.count(UNNAMED)
    coils_second = content == "kspace" and count == 2 and stored.axes is None
    letters = [letter for letter in ("tc" if coils_second else "tzc") if letter not in axes][:count]
    if len(letters) < count:
        raise InputError(f"its shape {stored.shape} has too many axes.")
    if stored.axes is None:
        before, _, after = axes.partition("x")
        if UNNAMED not in before:
            letters.reverse()
        elif UNNAMED in after and "c" not in axes:  # channels last
            letters[-1] = "c"
    for letter in letters:
        axes = axes.replace(UNNAMED, letter, 1)
    return axes


def _name_the_rest(stored: Stored, axes: str, reading: Reading, content: Content) -> _Guess:
    habit = _by_habit(axes, content, stored)
    unnamed = [position for position, axis in enumerate(axes) if axis == UNNAMED]
    if not unnamed:
        return _Guess(axes)
    found = [] if stored.axes else list(clues(stored, axes, reading, content == "kspace"))
    scores = {}
    for letters in permutations([letter for letter in "tcz" if letter not in axes], len(unnamed)):
        option = axes.replace(UNNAMED, "{}").format(*letters)
        scores[option] = sum(option[p] == habit[p] for p in unnamed) + sum(
            clue.weight for clue in found if option[clue.position] == clue.letter
        )
    best = max(
        scores, key=lambda option: (scores[option], option == habit, set(option) == set(habit))
    )
    # A rival swaps two axes, or takes the only one for coils or bands in place of frames.
    banded = bool(stored.geometry.transform and not stored.geometry.frame_times)
    if stored.noise == "speckle" and stored.shape[unnamed[0]] > MOST_POLARISATIONS:
        banded = False
    alone = len(unnamed) == 1 and (content == "kspace" or banded)
    others = [o for o in scores if o != best and (set(o) == set(best) or (alone and "z" not in o))]
    rival = max(others, key=scores.__getitem__, default=None)
    close = rival is not None and scores[best] - scores[rival] <= CLOSE
    held = sorted((c for c in found if best[c.position] == c.letter), key=lambda c: -c.weight)
    shown = bool(held) and held[0].weight >= SHOWN
    return _Guess(best, rival if close else None, held[0].reason if held else "", shown)
