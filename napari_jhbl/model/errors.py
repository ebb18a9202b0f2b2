"""The errors that users are meant to see."""


class InputError(ValueError):
    """Data, a file or a setting that cannot be used. The message names the cause and the remedy."""


class ChoiceNeeded(InputError):
    """A file holds several variables or series, and the user must name one of `choices`."""

    def __init__(self, message: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.choices = choices
