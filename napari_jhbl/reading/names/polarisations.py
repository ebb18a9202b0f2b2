"""Polarisations in the names of files, bands and variables, and the order of channels."""

import re
from collections.abc import Sequence

# A covariance's power is named by its polarisation twice, as HVHV is.
POLARISATION = re.compile(r"(?<![A-Z])(VV|HH|VH|HV|(?<![a-z])(?:vv|hh|vh|hv))\1?(?![A-Za-z])")
BRIGHTER, DIMMER = "co-pol", "cross-pol"  # of bands that have no names
CO_POLAR = ("VV", "HH", BRIGHTER, "C11", "T11")
OTHER_POLAR = ("VH", "HV", DIMMER, "C22", "T22", "C33", "T33")
COMPACT_POLAR = ("RH", "RV", "LH", "LV", "CH", "CV")  # outside SAR, these name other things
MATRIX_TERM = re.compile(r"(?<![A-Za-z\d])([CT][1-3][1-3](?:_?(?:real|imag))?)(?![A-Za-z\d])")


def polarisation(name: str) -> str:
    return found[-1].upper() if (found := POLARISATION.findall(name)) else ""


def only_polarisation(name: str) -> str | None:
    """None for a name that lists several, as that of a file with a band for each may."""
    found = {word.upper() for word in POLARISATION.findall(name)}
    return found.pop() if len(found) == 1 else None


def polarisations(names: Sequence[str]) -> list[str]:
    """Of names that belong together, which may also be the terms of a covariance matrix."""
    terms = [next(iter(MATRIX_TERM.findall(name)), "") for name in names]
    diagonal = {term[1:] for term in terms} >= {"11", "22"}
    counted = not all(terms) and any(re.search(r"[CT]\d[04-9]", name) for name in names)
    if diagonal and not counted and not any(map(polarisation, names)):
        return terms
    return [polarisation(name) for name in names]


def polarisation_of(channel: str, sar: bool = False) -> str:
    """A channel's name starts with its polarisation, if it has one."""
    first = channel.partition(" ")[0]
    known = CO_POLAR + OTHER_POLAR + COMPACT_POLAR * sar
    return next((word for word in (first, first.upper()) if word in known), "")


def companions(channels: Sequence[str], chosen: int, sar: bool) -> dict[str, int]:
    """The channels that differ from the chosen one only in their polarisation."""
    kinds = [(polarisation_of(name, sar), name.partition(" ")[2]) for name in channels]
    own, rest = kinds[chosen]
    alike = {kind: c for c, (kind, more) in enumerate(kinds) if kind and more == rest}
    if alike.keys() >= {"VH", "HV"}:
        del alike["HV"]  # it has the same echoes, which must not count twice
    return {kind: c for kind, c in alike.items() if own and kind != own}
