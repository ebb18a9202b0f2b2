"""Notes are sentences for the user. One that doubts the result starts with a mark."""

WARNING = "Warning: "


def warning(text: str) -> str:
    return WARNING + text


def is_warning(note: str) -> bool:
    return note.startswith(WARNING)
