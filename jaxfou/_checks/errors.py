"""What the front raises and warns with."""


class InputError(ValueError):
    """The data or an argument can't be used. The message names the cause and what to try."""


class EstimationError(ValueError):
    """The input is valid, but the method has no answer for it."""


class FitWarning(UserWarning):
    """There is an answer, and a reason to doubt it."""
