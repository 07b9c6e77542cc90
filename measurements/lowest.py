"""`lowest-fec` and `frontier` on the real cases with a budget."""

from gridmaint.formulation import frontier, lowest_fec
from gridmaint.instances import load
from gridmaint.reports.common.tables import Table, gap, number, text

from .timing import Context

SECONDS = 10
POINTS, SECONDS_PER_POINT = 3, 1.5


def measure(context: Context) -> list[Table]:
    rows = []
    for instance in map(load, context.real_cases()):
        if instance.budget is not None:
            found = lowest_fec(instance, time_limit=SECONDS)
            limits = frontier(instance, POINTS, time_limit=SECONDS_PER_POINT)["fec_limit"]
            span = text(f"{len(limits)} points, {limits.min():.4g} to {limits.max():.4g}")
            rows.append([text(instance.name), number(found.fec, ".4g"), gap(found.gap), span])
    return [Table("lowest", "The lowest FEC", ["Case", "Lowest FEC", "Gap", "Frontier"], rows)]
