"""Running one method on one instance, and taking nothing it says on trust."""

import copy
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ...formulation import Evaluation, Result, evaluate, solve_exact
from ...formulation.exact.solving import DEFAULT_SECONDS
from ...formulation.judging.incumbent import ProgressCallback
from ...formulation.lattice.feasibility import out_of_reach
from ...formulation.runtime.clock import require_time_limit
from ...instances import InputError, Instance
from ...instances.model.arrays import Plan
from ...instances.model.plans import as_plan
from ...instances.parts.validation import number_problem
from ..protocol.tracker import NoPlanFound, RecordingTracker, require_steps
from .isolation import leaving_no_modules, seeded, without_caches
from .method import Method, MethodLike, signature_of
from .plugins import describe


class BadPlan(Exception):
    """Its message is the cause of a failed run."""


def solve(
    instance: Instance,
    method: MethodLike | Method = "exact",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    steps: int | None = None,
    on_progress: ProgressCallback | None = None,
    **parameters: Any,
) -> Result:
    """Run one method on one instance, in this process, and verify the plan that it gives.

    Parameters
    ----------
    instance : Instance
        The problem.
    method : str or callable, default "exact"
        A name as on the command line, such as ``"bps,iterations=200"`` or ``"my.py:solve"``, or a
        `Heuristic`.
    seed : int, default 0
        Seeds the heuristic's random generator.
    time_limit : float, optional
        Seconds after which the method is told to stop. The default is 60, except that the exact
        method has no limit if it is given a `gap`.
    steps : int, optional
        Tell a heuristic to stop at this call of `Tracker.should_stop`. A function of your own that
        takes a keyword `steps` is given it as a parameter instead.
    on_progress : callable, optional
        The exact method calls it with its stage, seconds, cost and bound, whenever they change.
    **parameters
        The method's own parameters. Those of the exact method are those of `solve_exact`.

    Returns
    -------
    Result
        If a heuristic raises an exception or returns a bad plan, the status is ``failed`` and the
        message gives the cause. If it finds no plan, the status is ``unknown``.

    Raises
    ------
    InputError
        If the method is unknown or cannot be loaded, or a parameter, the seed or a limit is
        invalid.

    Examples
    --------
    >>> from gridmaint import load
    >>> instance = load("case1-h3-fec0.55-j10")
    >>> best = solve(instance)
    >>> best.status, round(best.cost, 4)
    ('optimal', 14.2356)
    >>> solve(instance, "bps", seed=1, iterations=50).status
    'feasible'
    """
    require_seed(seed)
    chosen = Method.of(method, **parameters)
    with _isolated(chosen, seed):
        heuristic = chosen.load()
        if steps is not None and heuristic is None:
            raise InputError(
                "steps are for heuristics; give the exact method a gap or a time limit"
            )
        # The command line passes a Method, and its --steps is always the budget.
        if (
            steps is not None
            and not (isinstance(method, Method) or chosen.ours)
            and _takes_steps(heuristic)
        ):
            chosen, steps = Method.of(chosen, steps=steps), None
        chosen.require_fit(None if chosen.built_in else signature_of(heuristic))
        return run(instance, chosen, heuristic, seed, time_limit, steps, on_progress)


@contextmanager
def _isolated(method: Method, seed: int) -> Iterator[None]:
    """As much of what a benchmark's worker does as suits the caller's own process."""
    with ExitStack() as stack:
        if not method.built_in:
            stack.enter_context(without_caches())
        if not (method.built_in or method.function):
            stack.enter_context(seeded(seed))
        if method.file:
            stack.enter_context(leaving_no_modules())
        yield


def _takes_steps(heuristic: Any) -> bool:
    signature = signature_of(heuristic)
    accepted = signature.parameters.values() if signature else ()
    return any(entry.name == "steps" or entry.kind is entry.VAR_KEYWORD for entry in accepted)


def run(
    instance: Instance,
    method: Method,
    heuristic: Callable[..., Any] | None,
    seed: int,
    time_limit: float | None,
    steps: int | None = None,
    on_progress: ProgressCallback | None = None,
) -> Result:
    """`heuristic` is None for the exact method."""
    require_time_limit(time_limit)
    require_steps(steps)
    if heuristic is None:
        result = solve_exact(
            instance, time_limit=time_limit, on_progress=on_progress, **method.parameters
        )
        return replace(result, method=method.label)
    if cause := out_of_reach(instance):
        result = Result(instance=instance, status="infeasible", seconds=0.0, message=cause)
    else:
        limits = time_limit or DEFAULT_SECONDS, steps
        result = _run_heuristic(instance, method, heuristic, seed, *limits)
    return replace(result, method=method.label, seed=seed)


def require_seed(seed: int) -> None:
    if cause := number_problem(seed, whole=True):
        raise InputError(f"the seed {cause}")


def _run_heuristic(
    instance: Instance,
    method: Method,
    heuristic: Callable[..., Any],
    seed: int,
    time_limit: float,
    steps: int | None,
) -> Result:
    lent = copy.copy(instance)
    lent.arrays  # noqa: B018  (built before the clock starts)
    rng = np.random.default_rng(seed)
    tracker = RecordingTracker(instance, time_limit, steps)
    clock = tracker.clock
    outcome: dict[str, Any]
    try:
        with clock.stopping_on_interrupt():
            returned = heuristic(lent, rng, tracker, **method.parameters)
        seconds = clock.elapsed
        outcome = _judge(instance, returned, tracker.trace, seconds)
    except NoPlanFound:
        seconds, outcome = clock.elapsed, {"status": "unknown", "message": "no plan was found"}
    except (Exception, SystemExit) as error:
        if method.built_in and isinstance(error, InputError):
            raise
        seconds, outcome = clock.elapsed, {"status": "failed", "message": describe(error)}
    if not _intact(lent, instance):
        outcome = {"status": "failed", "message": "it altered the instance"}
    return Result(instance=instance, seconds=seconds, **outcome, **tracker.record())


def verify(instance: Instance, returned: Any) -> tuple[Plan, Evaluation]:
    """Raises BadPlan unless what a method returned is a feasible plan."""
    try:
        plan = as_plan(instance, returned)
    except InputError as error:
        raise BadPlan(f"it returned a {error}") from None
    evaluation = evaluate(instance, plan)
    if not evaluation.feasible:
        raise BadPlan(f"it returned an infeasible plan: {evaluation.violations[0]}")
    return plan, evaluation


def _judge(
    instance: Instance, returned: Any, offered: list[tuple[float, float]], seconds: float
) -> dict[str, Any]:
    """The plan that counts is the one returned, even if a better one was offered on the way."""
    try:
        plan, evaluation = verify(instance, returned)
    except BadPlan as error:
        return {"status": "failed", "message": str(error)}
    trace = [point for point in offered if point[1] >= evaluation.cost]
    if not trace or trace[-1][1] > evaluation.cost:
        trace.append((seconds, evaluation.cost))
    return {"status": "feasible", "plan": plan, "evaluation": evaluation, "trace": tuple(trace)}


def _intact(lent: Instance, original: Instance) -> bool:
    try:
        pairs: Any = zip(lent.arrays, original.arrays, strict=True)
        return lent == original and all(np.array_equal(*pair) for pair in pairs)
    except Exception:
        return False
