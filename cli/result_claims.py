"""Checking a result that was solved under other terms than the instance's own.

A result file names the instance that its bound is for by a digest. Kept years, a confidence, a best
effort, `lowest-fec` and `least-budget` all change that instance, and the file says how.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..formulation import Check, check
from ..formulation.appraisal.alternatives import Course, stored_course
from ..instances import Instance
from ..instances.disk import read_json
from ..instances.model.plans import keeping
from ..reports.common.tables import amount
from ..reports.plan.briefing import KEPT_KEY

_ROUNDING = 1e-9


def check_as_solved(instance: Instance, path: Path) -> tuple[Instance, Check]:
    """Judge the plan by the user's limits, and the file's claims by those it was solved for.

    Also returns the instance with the years that the file kept, as its bound depends on them.
    """
    try:
        stated = read_json(path) if path.suffix.lower() == ".json" else {}
        kept = instance
        if KEPT_KEY in stated and stated["instance_digest"] != instance.digest:
            kept = keeping(instance, stored_course(instance, path).plan, stated[KEPT_KEY])
        solved, terms = _with_stated_limits(kept, stated)
        is_as_stated = solved.digest == stated["instance_digest"] if stated else False
    except (ValueError, LookupError, TypeError, AttributeError):
        is_as_stated = False  # It is damaged, or no result. `check` says what is wrong with it.
    if not is_as_stated:
        return instance, check(instance, path)

    checked = check(kept, path)
    if checked.evaluation and solved.digest != kept.digest:
        own = check(solved, path)
        note = f"the file was solved for {terms}"
        if own.claimed_bound is not None:
            note += f", for which it claims a bound of {amount(own.claimed_bound)}"
        if own.checked_bound is not None:
            note += f"; its multipliers prove {amount(own.checked_bound)}"
        bound = checked.checked_bound if checked.evaluation.feasible else None
        checked = replace(
            checked, checked_bound=bound, false_claims=own.false_claims, notes=[*own.notes, note]
        )
    refuted = _refuted_confidence(kept, checked, stated.get("confidence"))
    return kept, replace(checked, false_claims=[*checked.false_claims, *refuted])


def _with_stated_limits(instance: Instance, stated: dict[str, Any]) -> tuple[Instance, str]:
    """The instance under the file's limits, and those limits in words."""
    if limits := stated.get("solved_limits"):
        areas = [area._replace(**limits["areas"][area.id]) for area in instance.areas]
        terms = "lowered limits" if "confidence" in stated else "limits raised by what it misses"
        return instance.replace(**limits | {"areas": areas}), terms
    for key, setting in (("least_budget", "budget"), ("lowest_fec", "fec_limit")):
        if (value := stated.get(key)) is not None:
            return instance.replace(**{setting: value}), f"--{setting.replace('_', '-')} {value!r}"
    return instance, ""


def _refuted_confidence(instance: Instance, checked: Check, confidence: Any) -> list[str]:
    if checked.plan is None or not isinstance(confidence, float):
        return []
    if (kept := 1 - Course(instance, checked.plan).highest_chance) >= confidence - _ROUNDING:
        return []
    return [f"a limit is kept with a chance of {kept:.2%}, below the stated {confidence:.2%}"]
