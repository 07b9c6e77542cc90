"""What published tables call their columns, and what they write in place of a number."""

import re

from ....instances.tables.vocabulary import keyword


def _keywords(names: str) -> tuple[str, ...]:
    return tuple(map(keyword, names.split(",")))


# The usual headings, best first.
INSTANCE = _keywords(
    "instance, problem, instance id, instance name, problem name, InputFileName, name, model, "
    "prob, benchmark, instância, problema"
)
METHOD = _keywords("method, solver, algorithm, solver name, heuristic, alg, método, algoritmo")
VALUE = _keywords(
    "cost, time, run time, seconds, solver time, solve time, elapsed time, cpu time, custo, tempo"
)
STATUS = _keywords(
    "status, run status, model status, solver status, found, success, solved, converged, outcome, "
    "exit flag, termination status"
)
REPETITION = _keywords("seed, run, repetition, rep, replicate, trial, semente")
SIZE = _keywords("rows, cols, columns, nonzeros, nnz, nodes, arcs, variables, constraints, size")

# The names of closing rows that sum up the others.
SUMMARY = _keywords(
    "total, sum, mean, average, avg, median, geomean, geometric mean, shifted geometric mean, sgm, "
    "solved, scaled, unscaled"
)
_FAILURES = _keywords(
    "f, fail, failed, failure, t, to, tl, tle, timeout, timed out, time limit, m, mo, ml, mem, "
    "memout, memory, memory limit, oom, out of memory, error, err, crash, crashed, abort, aborted, "
    "killed, stopped, mismatch, wrong, unsolved, infeasible, dnf, x, na, nan, null, none, missing, "
    "inf, infinity"
)
_NUMBER = re.compile(r"[-+>]?\.?\d[\d.,]*(?:[eE][-+]?\d+)?(?: ?(?:m?s|[a*]))?")


def looks_like_number(cell: object) -> bool:
    return bool(_NUMBER.fullmatch(str(cell)))


def means_failure(text: str) -> bool:
    """Whether it is a word such as ``timeout``, a limit such as ``>3600``, a dash, or empty."""
    if any(map(str.isdigit, text)):
        return text.startswith((">", "≥"))
    return not any(map(str.isalpha, text)) or keyword(text.strip("()[]")) in _FAILURES
