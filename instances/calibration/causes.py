"""Sorting the causes in an outage log into the groups that maintenance treats differently."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple, get_args

from ..errors import InputError, suggestion
from ..tables.vocabulary import fold

Group = Literal["vegetation", "equipment", "other"]
GROUPS: tuple[Group, ...] = get_args(Group)

_NAMES: dict[Group, str] = {
    "vegetation": "arvore, arvores, vegetacao, galho, galhos, vegetation, tree, trees",
    "equipment": "falha material, falha equipamento, equipamento, equipamentos, equipment",
    # ANEEL's other causes, and their English counterparts.
    "other": (
        "abalroamento, acidente, alivio carga, animais, animal, atuacao sistema, corrosao, defeito"
        " cliente, defeito interno, descarga atmosferica, desligamento, empresas servicos, erosao,"
        " erro operacao, externa, incendio, inundacao, ligacao clandestina, nao classificada, nao"
        " identificada, objeto rede, outros, outras, poluicao, queima, queimada, roubo, servico mal"
        " executado, sobrecarga, sobretensao, subtensao, vandalismo, vento, accident, animals,"
        " bird, fire, flood, ice, lightning, other, overload, snow, storm, supply, theft, unknown,"
        " vandalism, vehicle, weather, wildlife, wind"
    ),
}
_NO_FAULT_OF_OURS = "programada, terceiros, planned, scheduled, third party"
"""Planned work on trees or equipment is no failure of theirs, and nor is another's doing."""
_NEGATION = r"(?<![a-z])(nao|not|non|un)[\W_]*(?=programada|planned|scheduled)"
"""Joined to the next word, so that "não programada" does not hold the word "programada"."""
_LINKING_WORDS = frozenset({"de", "da", "do", "em", "na", "no", "ou", "of", "or"})


class Cause(NamedTuple):
    name: str
    """One spelling for all the ways in which a log joins its parts."""
    group: Group
    known: bool
    """False if it is `other` only for want of a rule."""


class CauseRules:
    """`regrouped` maps words of a cause to its group, and wins over the built-in rules."""

    def __init__(self, regrouped: Mapping[str, str]) -> None:
        for words, group in regrouped.items():
            if group not in GROUPS:
                hint = suggestion(group, GROUPS) or f"; the groups are {', '.join(GROUPS)}"
                raise InputError(f"the cause {words!r}: {group!r} is not a group{hint}")
        built_in = [("other", _NO_FAULT_OF_OURS), *_NAMES.items()]
        rules = [*regrouped.items()]
        rules += [(words, group) for group, names in built_in for words in names.split(",")]
        self._rules = [(_phrase(words), GROUPS[GROUPS.index(group)]) for words, group in rules]
        self.unused = {_phrase(words): words for words in regrouped}
        """The user's rules that no cause has matched so far."""

    def cause(self, text: str) -> Cause:
        parts = filter(None, (part.strip(" -") for part in re.split(r"[;/|]| - ", fold(text))))
        name = " - ".join(parts).upper() or "(blank)"
        phrase = _phrase(text)
        for words, group in self._rules:
            if words in phrase:
                self.unused.pop(words, None)
                return Cause(name, group, known=True)
        return Cause(name, "other", known=False)


def _phrase(text: str) -> str:
    """Plain words between spaces, so that one phrase is found in another by whole words only."""
    joined = re.sub(_NEGATION, "un", fold(text))
    words = [word for word in re.findall(r"[^\W_]+", joined) if word not in _LINKING_WORDS]
    return f" {' '.join(words)} "
