"""Commands that make, convert and list instances."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import AsJson, Budget, FecLimit, Horizon, Interest, Source, require_outputs, settings
from .printing import print_facts, print_json, say

if TYPE_CHECKING:
    from ..instances import Instance

Out = Annotated[
    Path,
    typer.Option(
        metavar="FILE", help="A .json file, an .xlsx workbook or a folder for CSV tables."
    ),
]


def import_feeder(
    feeder: Annotated[Path, typer.Argument(metavar="FEEDER.dss", help="The OpenDSS master file.")],
    out: Out,
    types: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Your costs and multipliers. Default: the thesis's."),
    ] = None,
    horizon: Horizon = None,
    interest: Interest = None,
    fec_limit: FecLimit = None,
    budget: Budget = None,
) -> None:
    """Turn an OpenDSS feeder into an instance.

    Unless given, the horizon is 3 years, the interest 10% and the limit the feeder's present FEC.

    \b
    Example:
      gridmaint import examples/feeder.dss --out feeder.xlsx
    """
    from ..instances import import_opendss

    require_outputs([out], (), feeder, types)
    _save(import_opendss(feeder, types, **settings(horizon, interest, fec_limit, budget)), out)


def export(
    source: Source,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="The data as .json, .xlsx or a folder; the MILP as .lp or .mps."
        ),
    ],
    formulation: Annotated[
        str, typer.Option(metavar="F", help="lattice or mccormick.")
    ] = "lattice",
    horizon: Horizon = None,
    interest: Interest = None,
    fec_limit: FecLimit = None,
    budget: Budget = None,
) -> None:
    """Write an instance in another form, or write its MILP.

    \b
    Example:
      gridmaint export case1-h3-fec0.55-j10 --out template.xlsx
    """
    from ..instances import load

    require_outputs([out], (), source)
    instance = load(source, **settings(horizon, interest, fec_limit, budget))
    if out.suffix.lower() in (".lp", ".mps"):
        from ..formulation import write_model

        write_model(instance, out, formulation)
        say(f"wrote {out}")
    else:
        _save(instance, out)


def generate(
    out: Out,
    items: Annotated[int, typer.Option(metavar="N", help="Items of equipment.")] = 100,
    horizon: Annotated[int, typer.Option(metavar="YEARS", help="Years to plan.")] = 5,
    levels: Annotated[int, typer.Option(metavar="N", help="Maintenance levels per type.")] = 2,
    tightness: Annotated[float, typer.Option(metavar="X", help="Of the limit, from 0 to 1.")] = 0.7,
    family: Annotated[
        str, typer.Option(metavar="F", help="distinct, lumpy or repeated.")
    ] = "distinct",
    seed: Annotated[
        int, typer.Option(metavar="N", help="The same seed gives the same instance.")
    ] = 0,
    interest: Interest = None,
    fec_limit: FecLimit = None,
    budget: Budget = None,
) -> None:
    """Make a random instance.

    \b
    Example:
      gridmaint generate --items 1000 --horizon 10 --family lumpy --out network.json
    """
    from .. import instances

    require_outputs([out], ())
    made = instances.generate(
        items, horizon=horizon, levels=levels, tightness=tightness, family=family, seed=seed
    )
    _save(instances.load(made, **settings(None, interest, fec_limit, budget)), out)


def _save(instance: "Instance", out: Path) -> None:
    from ..instances import initial_fec, save

    save(instance, out)
    customers = sum(section.customers for section in instance.sections)
    limit = " to ".join(dict.fromkeys(f"{x:.7g}" for x in instance.arrays.fec_limit[[0, -1]]))
    network = f"{len(instance.sections):,} sections, {len(instance.equipment):,} items, {customers:,} customers"
    print_facts(
        [
            ("Wrote", str(out)),
            ("Network", network),
            ("Present FEC", f"{initial_fec(instance):.14g}"),
            (
                "Settings",
                f"{instance.horizon} years, interest {instance.interest_rate:g}, FEC limit {limit}",
            ),
        ]
    )


def list_names(
    suite: Annotated[str | None, typer.Argument(help="List only this suite's instances.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the methods and the bundled instances.

    \b
    Example:
      gridmaint list thesis
    """
    from ..instances.suites import SUITES, recipes_of

    if suite:
        names = list(recipes_of(suite))
        print_json(names) if as_json else print("\n".join(names))
        return
    from ..heuristics.catalog import BUILT_IN, installed

    methods = {name: entry.summary for name, entry in BUILT_IN.items()} | installed()
    if as_json:
        print_json({"methods": methods, "suites": {name: list(SUITES[name]) for name in SUITES}})
        return
    print("Methods")
    print_facts([(f"  {name}", summary) for name, summary in methods.items()])
    print("\nSuites ('gridmaint list SUITE' names their instances)")
    print_facts([(f"  {name}", f"{len(recipes)} instances") for name, recipes in SUITES.items()])
    print("\nThe thesis's scenarios", *SUITES["thesis"], sep="\n  ")
