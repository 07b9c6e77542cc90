"""The lines that say how good a result is, and what `check` found."""

from ...formulation import Check, Evaluation, Result
from ...instances import Instance
from ..common.tables import amount, percent
from .tables import kept_years

_MOST_VIOLATIONS = 20
"""About a screen of them."""
_STOPS = {"time": "the time limit", "interrupt": "Ctrl-C", "steps": "its steps"}


def headline(result: Result) -> list[tuple[str, str]]:
    """The figures that say how good a result is."""
    facts = [("Status", str(result.status))]
    if found := result.evaluation:
        facts.append(_cost(found))
    if result.bound is not None:
        facts.append(("Lower bound", amount(result.bound)))
    if result.gap is not None:
        facts.append(("Proven gap", percent(result.gap)))
    stop = f", stopped by {_STOPS[result.stopped_by]}" if result.stopped_by else ""
    seed = "" if result.seed is None else f", seed {result.seed}"
    facts.append(("Method", f"{result.method}{seed}, {result.seconds:.2f} s{stop}"))
    facts += _commitments(result.instance)
    return facts + [("Note", result.message)] * bool(result.message)


def check_facts(checked: Check) -> list[tuple[str, str]]:
    """What was verified, and which part of the proof was not."""
    facts = []
    if found := checked.evaluation:
        facts += [("Plan", "feasible" if found.feasible else "NOT feasible"), _cost(found)]
        facts += [("Breaks", str(violation)) for violation in found.violations[:_MOST_VIOLATIONS]]
        if (more := len(found.violations) - _MOST_VIOLATIONS) > 0:
            facts.append(("Breaks", f"and {more:,} more, which --json lists"))
    if checked.checked_bound is not None:
        proof = f"{amount(checked.checked_bound)}, recomputed from the multipliers with no solver"
        if checked.checked_gap is not None:
            proof += f"; it proves a gap of {percent(checked.checked_gap)}"
        facts.append(("Checked bound", proof))
    if checked.claimed_bound is not None:
        basis = "it is all checked"
        if checked.rests_on_solver:
            part = "it" if checked.checked_bound is None else "the part above the checked bound"
            basis = f"{part} rests on HiGHS and was not checked"
        facts.append(("Claimed bound", f"{amount(checked.claimed_bound)}; {basis}"))
    facts += [("False claim", claim) for claim in checked.false_claims]
    return facts + [("Note", note) for note in checked.notes]


def _cost(found: Evaluation) -> tuple[str, str]:
    parts = (
        f"preventive {amount(found.preventive_cost)}, corrective {amount(found.corrective_cost)}"
    )
    return "Cost", f"{amount(found.cost)} ({parts}; discounted)"


def _commitments(instance: Instance) -> list[tuple[str, str]]:
    kept = kept_years(instance)
    parts = [f"everything through year {kept}"] if kept else []
    if others := int((instance.arrays.committed[kept:] >= 0).sum()):
        parts.append(f"{others:,} {'later ' * bool(kept)}item-year{'s' * (others > 1)}")
    return [("Committed", ", and ".join(parts))] if parts else []
