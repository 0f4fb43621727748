"""Exit statuses. Scripts depend on them."""

VALID_PLAN = 0
NO_VALID_PLAN = 1
BAD_INPUT = 2
NO_SERVER = 3
INTERRUPTED = 130


class CommandError(Exception):
    """Ends a command with a status, and a line for each thing that went wrong."""

    def __init__(self, status: int, *lines: str, advice: tuple[str, ...] = ()) -> None:
        super().__init__(*lines)
        self.status = status
        self.lines = lines
        self.advice = advice  # printed after them, as it is
