"""The exceptions that users are meant to read."""


class InputError(Exception):
    """A file, parameter or message is wrong. The text names the cause and the fix, in one line."""


class UnusableMessage(InputError):
    """A message must be skipped. `reason` is the short label under which such messages are counted."""

    def __init__(self, reason: str, explanation: str) -> None:
        super().__init__(explanation)
        self.reason = reason
