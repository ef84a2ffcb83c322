"""Running jobs side by side on this machine."""

from collections.abc import Callable, Sequence

from joblib import Parallel, delayed

from cmbench.errors import InputError
from cmbench.harness.plan import Job, Variant
from cmbench.harness.scoring import Task
from cmbench.harness.supervisor import Outcome, Supervisor
from cmbench.kernels.threads import limit_blas

MakeTask = Callable[[Job], Task | None]
Keep = Callable[[Job, Task, Outcome], None]


def check_solvers(supervisor: Supervisor, variants: Sequence[Variant]) -> None:
    """Refuse a user's file that cannot be loaded, before it fills the results with crashes."""
    for variant in variants:
        if variant.solver.source is not None:
            failure = supervisor.check(variant.solver, variant.threads)
            if failure is not None and failure[0] != "skipped":
                raise InputError(f"solver {variant.label}: {failure[1]}")


def run_locally(
    supervisor: Supervisor, jobs: Sequence[Job], at_once: int, make_task: MakeTask, keep: Keep
) -> None:
    """Do the jobs. joblib's threads only wait on worker processes, so they share no GIL work."""

    def do(job: Job) -> None:
        task = make_task(job)
        if task is not None:
            keep(job, task, supervisor.run(task))

    parallel = Parallel(at_once, backend="threading", batch_size=1, return_as="generator_unordered")
    with limit_blas(1):  # Rotating and scoring must not take cores from the runs being timed.
        for _ in parallel(delayed(do)(job) for job in jobs):
            pass
