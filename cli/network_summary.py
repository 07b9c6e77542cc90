"""What the commands that write an instance say about it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from .printing import print_facts, print_table

if TYPE_CHECKING:
    from ..instances import Instance
    from ..instances.calibration.scaling import Factors
    from ..instances.parts.records import Yearly


def print_instance(instance: "Instance", out: Path, kilometres: float | None) -> None:
    from ..instances import initial_dec, initial_fec

    facts = [
        ("Wrote", str(out)),
        ("Network", ", ".join(_contents(instance, kilometres))),
        ("Present FEC", f"{initial_fec(instance):.14g}"),
    ]
    if (dec := initial_dec(instance)) is not None:
        facts.append(("Present DEC", f"{dec:.11g} h"))
    facts.append(("Settings", ", ".join(_settings(instance))))
    if examples := [kind.id for kind in instance.types if kind.example_costs]:
        facts.append(("Costs", f"only examples, for {', '.join(examples)}"))
    print_facts(facts)
    if instance.areas:
        _print_areas(instance)


def _contents(instance: "Instance", kilometres: float | None) -> Iterator[str]:
    from ..instances.parts.records import SWITCH
    from ..instances.wording import counted

    yield counted(len(instance.sections), "section")
    yield counted(len(instance.equipment), "item")
    yield counted(sum(section.customers for section in instance.sections), "customer")
    if kilometres is not None:
        yield f"{kilometres:,.3f} km"
    switches = sum(section.device == SWITCH for section in instance.sections)
    if switches or instance.ties:
        yield f"{switches:,} switch{'es' * (switches != 1)}"
        yield counted(len(instance.ties), "tie")


def _settings(instance: "Instance") -> Iterator[str]:
    yield f"{instance.horizon} years" + f" from {instance.first_year}" * bool(instance.first_year)
    yield f"interest {instance.interest_rate:g}"
    limits = {
        "FEC limit": instance.fec_limit,
        "DEC limit": instance.dec_limit,
        "budget": instance.budget,
    }
    yield from (f"{name} {_yearly(limit)}" for name, limit in limits.items() if limit is not None)
    prices = {
        "customer interrupted": instance.interruption_cost,
        "customer-hour": instance.hour_cost,
    }
    currency = f"{instance.currency} " if instance.currency else ""
    yield from (f"{currency}{price:g} per {what}" for what, price in prices.items() if price)


def _yearly(limit: "Yearly | None") -> str:
    if limit is None:
        return "none"
    ends = (limit[0], limit[-1]) if isinstance(limit, Sequence) else (limit,)
    return " to ".join(dict.fromkeys(f"{value:.7g}" for value in ends))


def _print_areas(instance: "Instance") -> None:
    from ..instances.importers.zoning.assembly import present_by_area
    from ..reports.common.tables import Cell, Table, count, number, text

    rows = [
        [
            text(_labelled(area.id, area.name)),
            count(now.customers),
            *(number(index, ".7g") for index in (now.fec, now.dec)),
            *(Cell(_yearly(limit)) for limit in (area.fec_limit, area.dec_limit)),
        ]
        for area, now in zip(instance.areas, present_by_area(instance).values(), strict=True)
    ]
    headings = ["Area", "Customers", "Present FEC", "Present DEC (h)", "FEC limit", "DEC limit (h)"]
    print_table(Table("areas", "Areas", headings, rows))


def _labelled(code: str, name: str | None) -> str:
    return f"{code} ({name})" if name else code


def print_calibration(instance: "Instance", calibration: Sequence["Factors"]) -> None:
    from ..instances.calibration.scaling import CAVEAT
    from ..reports.common.tables import Table, number, text

    names = {head.id: head.name for head in instance.sections if head.parent is None}
    rows = [
        [
            text(_labelled(f.feeder, names[f.feeder])),
            *(number(x, ".7g") for x in (*f.measured, f.rates, f.repair_times)),
        ]
        for f in calibration
    ]
    headings = ["Feeder", "Mean FIC", "Mean DIC (h)", "Factor on rates", "Factor on repair times"]
    print_table(Table("calibration", "Calibration", headings, rows, CAVEAT))
