"""What the front raises and warns with. Each prints and pickles under its public name."""

from jaxfou._checks.doubts import code_of


class InputError(ValueError):
    """The data or an argument can't be used. The message names the cause and what to try."""

    __module__ = "jaxfou"


class EstimationError(ValueError):
    """The input is valid, but the method has no answer for it."""

    __module__ = "jaxfou"


class FitWarning(UserWarning):
    """There is an answer, and a reason to doubt it. `code` names the reason, for programs."""

    __module__ = "jaxfou"

    @property
    def code(self) -> str:
        """A name for the reason, such as "trend", that stays the same when the wording changes."""
        return code_of(self.args[0] if self.args else None)
