"""What a run is for."""

from enum import StrEnum


class RunKind(StrEnum):
    """The values are those in the manifest. A study is what the command `run` makes."""

    RANK = "rank"
    ANALYSE = "analyse"
    STUDY = "run"
    BENCHMARK = "benchmark"
    REHEARSAL = "rehearsal"

    @property
    def is_on_one_table(self) -> bool:
        """Whether it is about the user's table and its own gaps, with no repeats."""
        return self in (RunKind.RANK, RunKind.ANALYSE)
