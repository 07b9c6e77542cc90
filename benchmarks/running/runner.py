"""Running a benchmark: every reference and run that the store does not hold."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from ...formulation import BoundViolation
from ...heuristics.running.solving import BadPlan, verify
from ...instances import Instance
from ...instances.disk import PathLike
from ..execution.code import fingerprint
from ..execution.footprints import still_holds
from ..execution.jobs import Outcome
from ..execution.pools import Pool, open_pool
from ..references.shipped import shipped_for
from ..store.claims import Claims
from ..store.database import Store, StoredRun, open_store
from ..store.refusals import noting_refusal
from ..store.results import Results, load_results, refresh_csv
from ..store.sharing import exclusive
from .study import (
    DEFAULT_METHODS,
    Methods,
    Source,
    Study,
    Task,
    gather_instances,
    gather_methods,
    gather_watched,
)
from .versions import Surveyor, Version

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
    steps: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    reference_gap: float | None = None,
    reference_time_limit: float | None = None,
    watch: PathLike | Iterable[PathLike] = (),
    rerun: bool = False,
    on_progress: OnProgress = lambda stage, done, total: None,
) -> Results:
    """Run each method on each instance with each seed, and score it against a proven reference.

    Each run has one thread in a worker process, and is saved as it ends. Runs that the folder
    already holds are reused while the method's code and the files that it read are unchanged.

    Parameters
    ----------
    instances : str, os.PathLike, Instance or an iterable of them, default "thesis"
        Suites, bundled names, files or instances.
    methods : str, callable, or an iterable or mapping of them
        Methods as the command line writes them, grids included, or heuristic functions. A mapping
        gives their labels. By default, the thesis's four.
    out : str or os.PathLike
        The results folder. It is created if need be.
    seeds : int, default 5
        The number of runs of each method on each instance.
    first_seed : int, default 0
        Seeds count up from this.
    time_limit : float, optional
        Seconds for each run; 60 by default.
    steps : int, optional
        Tell a heuristic to stop at this call of `Tracker.should_stop`.
    jobs : int, optional
        The number of worker processes; by default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then make the runs.
    reference_gap : float, optional
        The relative gap to which each reference is solved, as in `solve_exact`.
    reference_time_limit : float, optional
        Seconds for each reference; 60 by default.
    watch : str, os.PathLike or an iterable of them
        Files and folders that count as part of every plug-in's code.
    rerun : bool, default False
        Reuse no run. References are still reused.
    on_progress : callable, optional
        Called with the name of a stage, how many of its jobs are done, and how many it has.

    Returns
    -------
    Results
        The runs. One that crashes or returns a bad plan has the status ``failed``.

    Raises
    ------
    InputError
        If an argument is wrong or a method cannot be loaded, or if the folder or the cluster fails.
    BoundViolation
        If a verified plan costs less than its instance's reference.

    Examples
    --------
    >>> from gridmaint import bench
    >>> results = bench("case1-h3-fec0.55-j10", "greedy", out="results", seeds=2, jobs=1)
    >>> results.runs[["method", "seed", "reference_kind"]]
       method  seed reference_kind
    0  greedy     0        optimum
    1  greedy     1        optimum
    """
    seed_range = range(first_seed, first_seed + seeds)
    limits = time_limit, reference_gap, reference_time_limit, steps
    with noting_refusal(Path(out)):
        chosen, watched = gather_methods(methods), gather_watched(watch)
        study = Study(gather_instances(instances), chosen, seed_range, *limits, watched)
    with open_runner(Path(out), jobs, scheduler) as runner:
        results = runner.complete(study, on_progress, rerun=rerun)
        refresh_csv(results)
    return results


class Runner:
    """The workers and the results folder of one command, which may make several studies."""

    def __init__(self, folder: Path, pool: Pool, surveyor: Surveyor, command: str | None) -> None:
        self.folder = folder
        self._pool, self._surveyor, self._command = pool, surveyor, command

    def versions(self, study: Study) -> list[Version]:
        with open_store(self.folder, create=True) as store:
            return self._surveyor.versions(study.methods, study.watched, store)

    def complete(self, study: Study, on_progress: OnProgress, *, rerun: bool = False) -> Results:
        with ExitStack() as stack:
            with noting_refusal(self.folder):
                store = stack.enter_context(open_store(self.folder, create=True))
                versions = self._surveyor.versions(study.methods, study.watched, store)
                references = [_shipped_instead(task, study, store) for task in study.references()]
                runs = study.runs(versions)
                known = _reusable(references if rerun else [*references, *runs], store)
                store.discard(task.job.key for task in runs if task.job.key not in known)
                facts = {"command": self._command, "reused": sum(t.job.key in known for t in runs)}
                planned = [(t.instance.name, t.label, t.job.seed, t.job.key) for t in runs]
                store.begin(facts | study.description(versions, references), planned)
            _Work(store, self._pool, known, on_progress).perform(references, runs)
        return load_results(self.folder)


def _reusable(tasks: Iterable[Task], store: Store) -> dict[str, StoredRun]:
    """By key, the stored runs whose files are unchanged. Failed runs are tried again."""
    return {
        run.key: run
        for task in tasks
        if (run := store.run(task.job.key))
        and run.status != "failed"
        and still_holds(json.loads(run.footprint or "{}"), task.version.present)
    }


@contextmanager
def open_runner(
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    command: str | None = None,
    on_wait: Callable[[], object] = lambda: None,
) -> Iterator[Runner]:
    """Other commands are kept out of the folder until the block ends."""
    with ExitStack() as stack:
        with noting_refusal(folder):
            pool = stack.enter_context(open_pool(jobs, scheduler))
            stack.enter_context(exclusive(folder, on_wait))
        yield Runner(folder, pool, Surveyor(pool, remote=bool(scheduler)), command)


def _shipped_instead(task: Task, study: Study, store: Store) -> Task:
    """If gridmaint ships this reference, put it in the store as if it had been solved."""
    entry = shipped_for(task.instance, study.reference_gap, study.reference_time_limit)
    if entry is None:
        return task
    key = fingerprint(*map(str, entry[1:]))
    if store.run(key) is None:
        store.save(key, {"instance": entry.digest}, entry.verified(task.instance))
    return task._replace(job=task.job._replace(key=key))


class _Work:
    """Makes the runs of one study that are not known yet, and checks each against the bounds."""

    def __init__(
        self, store: Store, pool: Pool, known: dict[str, StoredRun], on_progress: OnProgress
    ) -> None:
        self._store, self._pool, self._known, self._on_progress = store, pool, known, on_progress
        self._claims: dict[str, Claims] = {}

    def perform(self, references: Sequence[Task], runs: Sequence[Task]) -> None:
        stages, due = {"references": references, "runs": runs}, dict[str, Task]()
        stage_of: dict[str, str] = {}
        for stage, tasks in stages.items():
            for task in tasks:
                if run := self._known.get(task.job.key):
                    self._check(task, run, stage)
                elif task.job.key not in due:
                    due[task.job.key], stage_of[task.job.key] = task, stage
        left = Counter(stage_of.values())

        def report(stage: str) -> None:
            self._on_progress(stage, len(stages[stage]) - left[stage], len(stages[stage]))

        for stage in stages:
            report(stage)
        for task, outcome in self._outcomes(_one_of_each_first(due)):
            run = self._store.save(task.job.key, task.inputs, outcome, task.job.code.name)
            self._check(task, run, stage_of[task.job.key])
            left[stage_of[task.job.key]] -= 1
            report(stage_of[task.job.key])

    def _outcomes(self, due: dict[str, Task]) -> Iterator[tuple[Task, Outcome]]:
        for job, outcome in self._pool.run([task.job for task in due.values()]):
            if outcome.bound_violated:
                raise BoundViolation(outcome.message)
            task = due[job.key]
            outcome = replace(outcome, footprint=task.version.loaded_later(outcome.footprint))
            yield task, verified(task.instance, outcome)

    def _check(self, task: Task, run: StoredRun, stage: str) -> None:
        claims = self._claims.setdefault(task.instance.digest, Claims(task.instance.name))
        add = claims.add_reference if stage == "references" else claims.add_run
        add(run, f"{task.label}, seed {task.job.seed}")


def _one_of_each_first(due: dict[str, Task]) -> dict[str, Task]:
    """Move one run of each built-in method to the front.

    On first use the workers then compile different kernels side by side, not all the same ones.
    """
    firsts = {task.label: key for key, task in reversed(due.items()) if task.job.code.built_in}
    return {key: task for key, task in due.items() if firsts.get(task.label) == key} | due


def verified(instance: Instance, outcome: Outcome) -> Outcome:
    """Evaluate the plan here, where no plug-in has had a chance to touch the evaluator."""
    if outcome.plan is None:
        return outcome
    try:
        _, evaluation = verify(instance, outcome.plan)
    except BadPlan as error:
        return replace(outcome, status="failed", message=str(error), plan=None, trace=())
    return replace(outcome, cost=evaluation.cost)
