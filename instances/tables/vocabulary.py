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
    return "".join(word for word in words if word not in ("de", "da", "do", "of"))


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


_RATE = "taxa de falha, taxa de falhas, taxa de falha inicial, tf inicial, initial failure rate"
_SECTION = "seção, secção, section id, id da seção"
_LEVEL = "nível, level name, maintenance level, nível de manutenção"
_EQUIPMENT = "equipment id, equipamento, item"

SECTIONS = Layout(
    ("sections", "section", "secoes", "seccoes", "secao"),
    spellings(
        id=f"código, identificador, section, {_SECTION}",
        parent="pai, parent id, parent section, seção pai, montante, seção a montante",
        customers="clientes, consumidores, número de clientes, nº de clientes, number of customers",
        cumulative_customers="customers cumulative, clientes acumulados, consumidores acumulados",
        base_rate="taxa base, taxa de falha base, base failure rate",
    ),
    ("id", "parent"),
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
    ),
    ("type", "failure_rate", "corrective_cost", "level", "cost", "multiplier"),
)
EQUIPMENT = Layout(
    ("equipment", "equipments", "equipamentos", "equipamento"),
    spellings(
        id=f"código, identificador, equipment, {_EQUIPMENT}",
        section=_SECTION,
        type="tipo, type id",
        size="tamanho, quantidade, quantity, comprimento, extensão, length",
        failure_rate=_RATE,
    ),
    ("id", "section", "type"),
)
SETTINGS = Layout(
    ("settings", "configuracoes", "configuracao", "parametros", "parameters"),
    spellings(
        format="formato",
        name="nome",
        horizon="horizonte, horizonte de planejamento, years, anos",
        interest_rate="interest, juros, taxa de juros",
        discounting="desconto",
        fec_limit="limite fec, limite de fec, fec máximo, fec permitido, saifi limit",
        budget="orçamento",
    ),
    (),
)
WORK = Layout(
    ("work", "worklist", "plan", "plano"),
    spellings(year="ano", equipment=f"{_EQUIPMENT}, id", level=_LEVEL, format="formato"),
    ("year", "equipment", "level"),
)
