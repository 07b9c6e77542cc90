"""Running a benchmark: references first, then every run that the store does not hold."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..formulation import BoundViolation
from ..formulation.result import OPTIMALITY_TOLERANCE
from ..heuristics.protocol.solving import BadPlan, verify
from ..instances import InputError, Instance
from ..instances.files import PathLike
from .execution.environment import available_cores
from .execution.jobs import Job, Outcome
from .execution.pools import Pool, open_pool
from .results import Results, load_results
from .store import Store, Verdict, exclusive, open_store
from .study import DEFAULT_METHODS, Methods, Source, Study, Task, gather_instances, gather_methods

MAX_JOBS = 1024
OnProgress = Callable[[str, int, int], object]
"""Called with the stage, how many of its jobs are done, and how many it has."""


def bench(
    instances: Source | Iterable[Source] = "thesis",
    methods: Methods = DEFAULT_METHODS,
    *,
    out: PathLike,
    seeds: int = 5,
    first_seed: int = 0,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    reference_gap: float | None = None,
    reference_time_limit: float | None = None,
    on_progress: OnProgress = lambda stage, done, total: None,
) -> Results:
    """Run each method on each instance with each seed, and score it against the exact method.

    Runs are saved in the folder `out` as they end, and those already there are reused.
    `methods` may map labels to names or functions.
    Raises BoundViolation if a verified plan beats a claimed bound.
    """
    gathered = gather_methods(methods)
    limits = time_limit, reference_gap, reference_time_limit
    study = Study(
        gather_instances(instances), gathered, range(first_seed, first_seed + seeds), *limits
    )
    with completed(study, Path(out), jobs, scheduler, None, on_progress) as results:
        return results


@contextmanager
def completed(
    study: Study,
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    command: str | None,
    on_progress: OnProgress,
    on_wait: Callable[[], object] = lambda: None,
) -> Iterator[Results]:
    """Make the study's runs, and keep other commands out of the folder until the block ends."""
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs: must be from 1 to {MAX_JOBS}, not {jobs}")
    with open_pool(jobs or available_cores(), scheduler) as pool, exclusive(folder, on_wait):
        with open_store(folder, create=True) as store:
            _Run(study, store, pool, on_progress).complete(command)
        results = load_results(folder)
        results.write_csv(folder / "runs.csv")
        yield results


class _Run:
    def __init__(self, study: Study, store: Store, pool: Pool, on_progress: OnProgress) -> None:
        self._study, self._store, self._pool, self._on_progress = study, store, pool, on_progress
        self._known = store.verdicts()
        self._claims: dict[str, _Claims] = {i.digest: _Claims(i) for i in study.instances}

    def complete(self, command: str | None) -> None:
        study = self._study
        self._try_loading_plugins()
        planned = [(t.instance.name, t.job.method.label, t.job.seed, t.job.key) for t in study.runs]
        reference_keys = [task.job.key for task in study.references]
        self._store.begin(study.description(command, reference_keys), planned)
        self._perform("references", study.references)
        self._perform("runs", study.runs)

    def _try_loading_plugins(self) -> None:
        """A plug-in that cannot even be loaded is bad input, and is refused before any run."""
        due = {t.job.method.label: t.job for t in self._study.runs if t.job.key not in self._known}
        trials = [Job("", job.method, job.code) for job in due.values() if not job.method.built_in]
        for job, outcome in self._pool.run(trials):
            if outcome.status == "failed":
                named = str(job.method.file or job.method.label) in outcome.message
                raise InputError(f"method {job.method.label!r}: " * (not named) + outcome.message)

    def _perform(self, stage: str, tasks: Sequence[Task]) -> None:
        due: dict[str, Task] = {}
        for task in tasks:
            if verdict := self._known.get(task.job.key):
                self._claims[task.instance.digest].add(task, verdict)
            else:
                due.setdefault(task.job.key, task)
        self._on_progress(stage, len(tasks) - len(due), len(tasks))
        for done, (task, outcome) in enumerate(self._outcomes(due), len(tasks) - len(due) + 1):
            self._store.save(task.job.key, task.inputs, outcome)
            verdict = Verdict(outcome.status, outcome.cost, outcome.bound)
            self._claims[task.instance.digest].add(task, verdict)
            if outcome.status != "failed":
                self._known[task.job.key] = verdict
            self._on_progress(stage, done, len(tasks))

    def _outcomes(self, due: dict[str, Task]) -> Iterator[tuple[Task, Outcome]]:
        for job, outcome in self._pool.run([task.job for task in due.values()]):
            if outcome.bound_violated:
                raise BoundViolation(outcome.message)
            yield due[job.key], _verified(due[job.key].instance, outcome)


def _verified(instance: Instance, outcome: Outcome) -> Outcome:
    """Evaluate the plan here, where no plug-in has had a chance to touch the evaluator."""
    if outcome.plan is None:
        return outcome
    try:
        _, evaluation = verify(instance, outcome.plan)
    except BadPlan as error:
        return replace(outcome, status="failed", message=str(error), plan=None, trace=())
    return replace(outcome, cost=evaluation.cost)


class _Claims:
    """The cheapest verified plan and the highest claimed bound of one instance."""

    def __init__(self, instance: Instance) -> None:
        self._name = instance.name
        self._plan, self._bound = (float("inf"), ""), 0.0

    def add(self, task: Task, verdict: Verdict) -> None:
        if verdict.cost is not None:
            self._plan = min(
                self._plan, (verdict.cost, f"{task.job.method.label}, seed {task.job.seed}")
            )
        proved = float("inf") if verdict.status == "infeasible" else verdict.bound or 0.0
        self._bound = max(self._bound, proved)
        cost, finder = self._plan
        if cost * (1 + OPTIMALITY_TOLERANCE) < self._bound:
            raise BoundViolation(
                f"{self._name}: a verified plan ({finder}) costs {cost!r}, "
                f"less than the claimed lower bound {self._bound!r}"
            )
