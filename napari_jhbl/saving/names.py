"""Users' text as file names."""

import re
from collections.abc import Iterable

LONGEST_NAME = 120  # bytes
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\.|$)", re.I)


def safe_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """File names that stay inside their folder and differ from all others, on any system."""
    used, chosen = {name.casefold() for name in taken}, []
    for name in names:
        safe = re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*]+', "_", name)
        safe = safe.encode(errors="replace")[:LONGEST_NAME].decode(errors="ignore")
        safe = safe.lstrip(". _-").rstrip(". ") or "layer"
        unique = safe = f"_{safe}" if WINDOWS_DEVICE.match(safe) else safe
        copies = 1
        while unique.casefold() in used:
            copies += 1
            unique = f"{safe} ({copies})"
        used.add(unique.casefold())
        chosen.append(unique)
    return chosen
