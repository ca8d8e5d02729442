"""An unexpected error, reduced to what may be logged, stored or sent between processes."""

import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Self


@dataclass(frozen=True)
class Failure:
    """An error's type and traceback. Its message is left out, since that can quote a name."""

    kind: str
    #: `file.py:line` for each frame, innermost last, down to the error that caused this one.
    #: Empty if the process was killed.
    where: tuple[str, ...] = ()

    @classmethod
    def of(cls, error: BaseException) -> Self:
        frames = [
            frame for link in _chain(error) for frame in traceback.walk_tb(link.__traceback__)
        ]
        where = tuple(f"{Path(frame.f_code.co_filename).name}:{line}" for frame, line in frames)
        # NumPy and Arrow each have their own subclass.
        return cls("MemoryError" if isinstance(error, MemoryError) else type(error).__name__, where)

    @property
    def out_of_memory(self) -> bool:
        return self.kind == "MemoryError"

    def with_traceback(self) -> str:
        return f"{self} (traceback: {', '.join(self.where)})" if self.where else str(self)

    def __str__(self) -> str:
        return f"{self.kind} at {self.where[-1]}" if self.where else self.kind


def _chain(error: BaseException | None) -> list[BaseException]:
    chain = []
    while error and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    return chain
