"""What each reading of the thesis does to the results. No figure depends on the machine's speed."""

from gridmaint.benchmarks import bench, summarise
from gridmaint.reports.tables import Table, gap, text

from .timing import Context

READINGS = [
    ("As we read it", ["agh", "grasp", "bps", "bls", "bsa"], ""),
    ("A chosen item gets its work in the earliest free year", ["agh", "grasp"], "timing=earliest"),
    ("Move 2.2.2.2 as in its figures", ["bps", "bls", "bsa"], "model_cells=agreeing"),
    ("No limit is tight: always CB2", ["bps", "bls", "bsa"], "rule=cb2"),
    ("More limits are tight", ["bps", "bls", "bsa"], "tight=0.1"),
    ("Every limit is tight: always CB1", ["bps", "bls", "bsa"], "rule=cb1"),
    ("As good as infinitely hot", ["bps", "bls", "bsa"], "temperature=1e9"),
    ("Cool from the start", ["bps", "bls", "bsa"], "temperature=0.1"),
    ("No worse successor is taken", ["bps", "bls", "bsa"], "temperature=0"),
    ("Move 2.2.1.1 as in its figure", ["bps", "bls", "bsa"], "alternate_from=third"),
    ("BLS queues up to 100 ties", ["bls"], "width=100"),
    ("AGH leaves vacancies empty", ["agh"], "vacancies=leave"),
    ("AGH does not clip mutations", ["agh"], "mutation=unclipped"),
]


def measure(context: Context) -> list[Table]:
    variants = [_variant(method, setting) for _, methods, setting in READINGS for method in methods]
    results = bench("thesis", variants, out=context.scratch / "readings", seeds=5)
    gaps, columns = summarise(results)["mean_gap"], READINGS[0][1]
    rows = [
        [text(reading), text(setting), *(gap(gaps.get(_variant(m, setting))) for m in columns)]
        for reading, _, setting in READINGS
    ]
    title = "Mean gaps on the thesis suite, by reading"
    return [Table("readings", title, ["Reading", "Parameter", *columns], rows)]


def _variant(method: str, setting: str) -> str:
    return f"{method},{setting}" if setting else method
