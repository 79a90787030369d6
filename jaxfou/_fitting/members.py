"""Fit each series of a panel and report on it: on this machine, or on a Dask cluster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Generic, TypeVar

from jaxfou._fitting._asking import Options, gather
from jaxfou._fitting._doubting import labels_left_out
from jaxfou._fitting._reporting import FitResult
from jaxfou._fitting.batches import shares_of
from jaxfou._fitting.dispatch import fit_each
from jaxfou._fitting.pipeline import Failure
from jaxfou._runtime import (
    chosen_workers,
    float64,
    on_device,
    progress_bar,
    run_on_cluster,
    survey_cluster,
    using_workers,
)
from jaxfou._series import Layouts, Member, Observed

if TYPE_CHECKING:
    from dask.distributed import Client

R = TypeVar("R")
Task = tuple[Member, Callable[[FitResult], R]]  # a series, and what to keep of its fit


@dataclass(frozen=True, eq=False)
class Work(Generic[R]):
    """Some series to fit. It is all that a Dask worker is sent, so it must pickle.

    With `alpha`, the limits at that level are found a batch at a time.
    """

    tasks: Sequence[Task[R]]
    options: Options
    alpha: float | None
    workers: int | None = None

    def run(self, progress: bool | None, client: "Client | None") -> list[R | Failure]:
        """Each series' report or its failure, in order."""
        if client is None:
            with progress_bar("Fitting", len(self.tasks), progress) as advance:
                return self.here(advance)
        shares = shares_of([len(member.data) for member, _ in self.tasks], *survey_cluster(client))
        # Dask gives each core a thread already.
        workers = chosen_workers() or 1
        parts = [replace(self, tasks=[self.tasks[i] for i in s], workers=workers) for s in shares]
        found: dict[int, R | Failure] = {}
        with progress_bar("Fitting", len(self.tasks), progress) as advance:
            for place, reports in run_on_cluster(_on_a_worker, parts, client):
                found.update(zip(shares[place], reports, strict=True))
                advance(len(reports))
        return [found[number] for number in range(len(self.tasks))]

    def here(self, advance: Callable[[int], None]) -> list[R | Failure]:
        longest = max(len(member.data) for member, _ in self.tasks)
        ask = partial(self._ask, Layouts())
        return list(fit_each(self.tasks, ask, _report, longest, self.alpha, advance))

    def _ask(self, layouts: Layouts, task: Task[R]) -> tuple[Observed, Options]:
        member, options = task[0], self.options
        data = gather(member.data, member.times, member.errors, member.exog, options.log, layouts)
        if (own := options.within(data)) is options:
            return data, options
        return replace(data, warnings=data.warnings + labels_left_out(options, own)), own


def _report(task: Task[R], result: FitResult) -> R:
    return task[1](result)


@float64
def _on_a_worker(work: Work[R], place: int) -> list[R | Failure]:
    with using_workers(work.workers), on_device(place):
        return work.here(lambda _: None)
