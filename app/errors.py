"""The failures that users are meant to see, as opposed to faults in the program."""


class InputError(ValueError):
    """Bad input. Nothing has been written. `problems` holds one message for each fault."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RunError(RuntimeError):
    """The run cannot go on: a signal, a full disk, a busy folder. What is finished is saved."""


class CertificateError(ValueError):
    """A certificate that proves nothing, and why."""
