"""What each job avoids, and the comparison with a fixed cycle, on a large network."""

from timeit import timeit

from gridmaint.formulation.appraisal.alternatives import read_course
from gridmaint.formulation.appraisal.benefits import job_benefits
from gridmaint.instances import generate
from gridmaint.reports.common.tables import Table, number, text
from gridmaint.reports.plan.tables import PlanFigures
from gridmaint.reports.plan.work_lists import crew_list, work_list

from .timing import Context

CYCLES = "trimming=3,cable=10,pole=50"


def measure(context: Context, items: int = 500_000) -> list[Table]:
    instance = generate(items, family="ageing", areas=50, horizon=10)
    figures = PlanFigures(instance, read_course(instance, CYCLES).plan)
    figures.benefits  # noqa: B018  (so that the lists are timed without it)
    steps = {
        "A cycle, with its cost and risk": lambda: read_course(instance, CYCLES).to_dict(),
        "What each job avoids": lambda: job_benefits(instance, figures.plan),
        "The rows of the work list": lambda: work_list(figures),
        "The rows for the crews": lambda: crew_list(figures),
    }
    rows = [[text(name), number(timeit(step, number=1), ".1f")] for name, step in steps.items()]
    title = f"Reasons for {figures.is_work.sum():,} jobs on {items:,} items, over ten years"
    return [Table("reasons", title, ["Step", "Seconds"], rows)]
