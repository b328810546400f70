"""State that goes from one step to the next."""


class Carried[T]:
    """A value that each step replaces, and that an unfinished step cannot spoil.

    `carried[n]` is the value after n steps. Step n reads that and sets `carried[n + 1]`, as
    often as it is tried. Only those two values are kept.
    """

    def __init__(self, first: T) -> None:
        self._values = {0: first}

    def __getitem__(self, steps_done: int) -> T:
        return self._values[steps_done]

    def __setitem__(self, steps_done: int, value: T) -> None:
        # A block of steps starts from further back.
        before = steps_done - 1 if steps_done - 1 in self._values else max(self._values)
        self._values = {before: self._values[before], steps_done: value}
