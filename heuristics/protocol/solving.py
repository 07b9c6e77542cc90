"""Running one method on one instance, and taking nothing it says on trust."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...formulation import Evaluation, Result, evaluate, solve_exact
from ...formulation.exact.solving import DEFAULT_SECONDS
from ...formulation.feasibility import out_of_reach
from ...formulation.incumbent import ProgressCallback
from ...formulation.runtime.clock import require_time_limit
from ...instances import InputError, Instance
from ...instances.arrays import Plan
from ...instances.plans import as_plan
from ...instances.validation import number_problem
from .method import Method, MethodLike
from .plugins import describe
from .tracker import NoPlanFound, Tracker


class BadPlan(Exception):
    """Its message is the cause of a failed run."""


def solve(
    instance: Instance,
    method: MethodLike | Method = "exact",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    on_progress: ProgressCallback | None = None,
    **parameters: Any,
) -> Result:
    """Run `method`: a name as on the command line, or a heuristic function.

    A heuristic is told to stop after `time_limit` seconds, 60 by default. If it raises or
    returns a bad plan, the result's status is ``failed`` and its message gives the cause.
    """
    method = Method.of(method, **parameters)
    return run(instance, method, method.load(), seed, time_limit, on_progress)


def run(
    instance: Instance,
    method: Method,
    heuristic: Callable[..., Any] | None,
    seed: int,
    time_limit: float | None,
    on_progress: ProgressCallback | None = None,
) -> Result:
    require_time_limit(time_limit)
    require_seed(seed)
    if heuristic is None:
        result = solve_exact(
            instance, time_limit=time_limit, on_progress=on_progress, **method.parameters
        )
        return replace(result, method=method.label)
    if cause := out_of_reach(instance):
        result = Result(instance=instance, status="infeasible", seconds=0.0, message=cause)
    else:
        result = _run_heuristic(instance, method, heuristic, seed, time_limit or DEFAULT_SECONDS)
    return replace(result, method=method.label, seed=seed)


def require_seed(seed: int) -> None:
    if cause := number_problem(seed, whole=True):
        raise InputError(f"the seed {cause}")


def _run_heuristic(
    instance: Instance, method: Method, heuristic: Callable[..., Any], seed: int, time_limit: float
) -> Result:
    lent = copy.copy(instance)
    lent.arrays  # noqa: B018  (built before the clock starts)
    rng = np.random.default_rng(seed)
    tracker = Tracker(instance, time_limit)
    clock = tracker._clock
    outcome: dict[str, Any]
    try:
        with clock.stopping_on_interrupt():
            returned = heuristic(lent, rng, tracker, **method.parameters)
        seconds = clock.elapsed
        outcome = _judge(instance, returned, tracker, seconds)
    except NoPlanFound:
        seconds, outcome = clock.elapsed, {"status": "unknown", "message": "no plan was found"}
    except (Exception, SystemExit) as error:
        if method.built_in and isinstance(error, InputError):
            raise
        seconds, outcome = clock.elapsed, {"status": "failed", "message": describe(error)}
    if not _intact(lent, instance):
        outcome = {"status": "failed", "message": "it altered the instance"}
    if tracker._stopped:
        outcome["stopped_by"] = "interrupt" if clock.interrupted else "time"
    return Result(instance=instance, seconds=seconds, **outcome)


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


def _judge(instance: Instance, returned: Any, tracker: Tracker, seconds: float) -> dict[str, Any]:
    """The plan that counts is the one returned, even if a better one was offered on the way."""
    try:
        plan, evaluation = verify(instance, returned)
    except BadPlan as error:
        return {"status": "failed", "message": str(error)}
    trace = [point for point in tracker._trace if point[1] >= evaluation.cost]
    if not trace or trace[-1][1] > evaluation.cost:
        trace.append((seconds, evaluation.cost))
    return {"status": "feasible", "plan": plan, "evaluation": evaluation, "trace": tuple(trace)}


def _intact(lent: Instance, original: Instance) -> bool:
    try:
        pairs: Any = zip(lent.arrays, original.arrays, strict=True)
        return lent == original and all(np.array_equal(*pair) for pair in pairs)
    except Exception:
        return False
