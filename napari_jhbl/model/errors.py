"""The one error that users are meant to see."""


class InputError(ValueError):
    """Data, a file or a setting that cannot be used. The message names the cause and the remedy."""
