"""Running jobs side by side on this machine."""

from collections.abc import Callable, Sequence

from joblib import Parallel, delayed

from cmbench.errors import InputError
from cmbench.harness.plan import Job, Variant
from cmbench.harness.scoring import Task
from cmbench.harness.supervisor import Outcome, Supervisor
from cmbench.harness.watch import Disturbed, NotStarted
from cmbench.kernels.threads import limit_blas

MakeTask = Callable[[Job], Task | None]
Keep = Callable[[Job, Task, Outcome], None]
Postpone = Callable[[Job, str], None]


def check_solvers(supervisor: Supervisor, variants: Sequence[Variant]) -> None:
    """Refuse a user's solver that cannot be loaded, before any time is spent on the others."""
    for variant in variants:
        if not variant.solver.is_ours:
            try:
                supervisor.check(variant.solver, variant.threads)
            except NotStarted as cause:
                raise InputError(str(cause)) from None


def run_locally(
    supervisor: Supervisor,
    jobs: Sequence[Job],
    at_once: int,
    make_task: MakeTask,
    keep: Keep,
    postpone: Postpone,
) -> None:
    """Do the jobs. joblib's threads only wait on worker processes, so they share no GIL work."""

    def do(job: Job) -> None:
        task = make_task(job)
        if task is not None:
            try:
                keep(job, task, supervisor.run(task))
            except Disturbed as cause:
                postpone(job, str(cause))

    parallel = Parallel(at_once, backend="threading", batch_size=1, return_as="generator_unordered")
    with limit_blas(1):  # Rotating and scoring must not take cores from the runs being timed.
        for _ in parallel(delayed(do)(job) for job in jobs):
            pass
