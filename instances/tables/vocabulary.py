"""The names of tables and columns, in English and Portuguese."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple


def fold(text: str) -> str:
    """Without letter case, accents or repeated spaces."""
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in decomposed if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(text.casefold().split())


def keyword(text: str) -> str:
    """A heading reduced to its letters: ``Taxa de Falha (1/ano)`` becomes ``taxafalha``."""
    words = re.findall(r"[a-z0-9]+", re.sub(r"\(.*?\)|\[.*?\]", "", fold(text)))
    return "".join([word for word in words if word not in ("de", "da", "do", "of")] or words)


def spellings(**names: str) -> dict[str, tuple[str, ...]]:
    """For each name, its keyword and then those of its comma-separated synonyms, best first."""
    return {
        name: tuple(keyword(text) for text in (name, *filter(None, others.split(","))))
        for name, others in names.items()
    }


class Layout(NamedTuple):
    titles: tuple[str, ...]
    """What its file or sheet may be called."""
    columns: Mapping[str, tuple[str, ...]]
    required: tuple[str, ...]
    numbers: tuple[str, ...] = ()
    """The columns of numbers that may have decimals."""
    counts: tuple[str, ...] = ()
    """The columns of whole numbers."""
    may_have_totals: bool = True
    """Whether a last row named like a total is taken for one."""
    recent: tuple[str, ...] = ()
    """The columns that format 3 added. In an older table, one of that name is the user's own."""


_RATE = "taxa de falha, taxa de falhas, taxa de falha inicial, tf inicial, initial failure rate"
_SECTION = "seção, secção, section id, id da seção"
_LEVEL = "nível, level name, maintenance level, nível de manutenção"
_EQUIPMENT = "equipment id, equipamento, item"
_AREA = "conjunto, conjunto elétrico, area id, código do conjunto"
_REPAIR = "repair time, mttr, tempo de reparo, horas de reparo, tempo de reparação, reparo"
_AGE = "idade, current age, idade atual"
_AGEING = "aging, ageing curve, aging curve, envelhecimento, curva de envelhecimento"
_FEC_LIMIT = "limite fec, fec máximo, fec permitido, fec limite, saifi limit"
_DEC_LIMIT = "limite dec, dec máximo, dec permitido, dec limite, saidi limit"

SECTIONS = Layout(
    ("sections", "section", "secoes", "seccoes", "secao"),
    spellings(
        id=f"código, identificador, section, {_SECTION}",
        parent="pai, parent id, parent section, seção pai, montante, seção a montante",
        customers="clientes, consumidores, número de clientes, nº de clientes, number of customers",
        cumulative_customers="customers cumulative, clientes acumulados, consumidores acumulados",
        base_rate="taxa base, taxa de falha base, base failure rate",
        area=_AREA,
        device="dispositivo, device type, tipo de dispositivo",
        repair_hours=_REPAIR,
        name="nome, feeder name, nome do alimentador",
    ),
    ("id", "parent"),
    ("base_rate", "repair_hours"),
    ("customers", "cumulative_customers"),
    recent=("repair_hours", "name"),
)
TYPES = Layout(
    ("types", "type", "tipos", "tipo", "equipmenttypes", "tiposequipamento"),
    spellings(
        type="tipo, type id, id",
        failure_rate=_RATE,
        corrective_cost="custo corretivo, custo corretiva, custo de manutenção corretiva, cmc",
        level=_LEVEL,
        cost="custo, level cost, custo preventivo, custo do nível, custo de manutenção preventiva",
        multiplier="multiplicador, multiplicador da taxa de falha",
        repair_hours=_REPAIR,
        renews="renew, renewal, years renewed, renova, renovação, anos renovados, rejuvenesce",
        ageing=_AGEING,
        age=_AGE,
        example_costs="custos de exemplo, custos ilustrativos",
    ),
    ("type", "failure_rate", "corrective_cost", "level", "cost"),
    ("failure_rate", "corrective_cost", "cost", "multiplier", "repair_hours"),
    recent=("renews", "ageing", "age", "example_costs"),
)
COSTS = Layout(
    ("costs", "custos", *TYPES.titles),
    {key: TYPES.columns[key] for key in ("type", "corrective_cost", "level", "cost")},
    ("type",),
    ("corrective_cost", "cost"),
)
AGEING = Layout(
    tuple(map(keyword, f"ageing, {_AGEING}, ageing curves, curvas de envelhecimento".split(","))),
    spellings(
        type="tipo, type id", age=_AGE, factor="fator, ageing factor, fator de envelhecimento"
    ),
    ("type", "age", "factor"),
    ("factor",),
    ("age",),
    may_have_totals=False,
)
EQUIPMENT = Layout(
    ("equipment", "equipments", "equipamentos", "equipamento"),
    spellings(
        id=f"código, identificador, equipment, {_EQUIPMENT}",
        section=_SECTION,
        type="tipo, type id",
        size="tamanho, quantidade, quantity, comprimento, extensão, length",
        failure_rate=_RATE,
        repair_hours=_REPAIR,
        location="localização, coordenadas, coordinates",
        age=_AGE,
    ),
    ("id", "section", "type"),
    ("size", "failure_rate", "repair_hours"),
    recent=("age",),
)
AREAS = Layout(
    ("areas", "area", "conjuntos", "conjunto"),
    spellings(
        id=f"código, identificador, area, {_AREA}, name, nome",
        year="ano",
        fec_limit=f"{_FEC_LIMIT}, meta fec",
        dec_limit=f"{_DEC_LIMIT}, meta dec",
        name="nome, area name, nome do conjunto",
    ),
    ("id",),
    ("fec_limit", "dec_limit"),
    ("year",),
    may_have_totals=False,
    recent=("name",),
)
TIES = Layout(
    ("ties", "tie", "interligacoes", "interligacao", "ligacoes"),
    spellings(
        **{"from": "de, origem, start, from section", "to": "para, destino, end, to section"}
    ),
    ("from", "to"),
    may_have_totals=False,
)
COMMITMENTS = Layout(
    ("commitments", "commitment", "compromissos", "compromisso"),
    spellings(equipment=f"{_EQUIPMENT}, id, código", year="ano", level=_LEVEL),
    ("equipment", "year", "level"),
    counts=("year",),
    may_have_totals=False,
)
REQUIRED_TABLES = {"sections": SECTIONS, "types": TYPES, "equipment": EQUIPMENT}
OPTIONAL_TABLES = {"areas": AREAS, "ties": TIES, "commitments": COMMITMENTS}
SETTINGS = Layout(
    ("settings", "configuracoes", "configuracao", "parametros", "parameters"),
    spellings(
        format="formato",
        name="nome",
        horizon="horizonte, horizonte de planejamento, years, anos",
        interest_rate="interest, juros, taxa de juros",
        discounting="desconto",
        fec_limit=_FEC_LIMIT,
        budget="orçamento",
        dec_limit=_DEC_LIMIT,
        repair_hours=_REPAIR,
        switching_hours="switching time, tempo de manobra, horas de manobra, tempo de chaveamento",
        interruption_cost="cost per interruption, custo de interrupção, custo por interrupção",
        hour_cost="cost per customer-hour, custo por cliente-hora, custo por consumidor-hora",
        yearly_spread="variação anual, dispersão anual",
        first_year="primeiro ano, ano inicial",
        currency="moeda",
    ),
    (),
)
WORK = Layout(
    ("work", "worklist", "plan", "plano"),
    spellings(year="ano", equipment=f"{_EQUIPMENT}, id", level=_LEVEL, format="formato"),
    ("year", "equipment", "level"),
    counts=("year",),
)

_DEVICE_WORDS = spellings(
    protective="protection, fuse, recloser, breaker, proteção, protetor, fusível, chave fusível, "
    "religador, disjuntor",
    switch="disconnector, chave, chave faca, seccionadora, chave seccionadora, manobra, "
    "chave de manobra",
)
DEVICES = {word: device for device, words in _DEVICE_WORDS.items() for word in words}
"""The device that each keyword stands for."""
