"""The layers, columns and codes of a filing that planning needs. Older names come second."""

from typing import NamedTuple


class LayerSchema(NamedTuple):
    names: tuple[str, ...]
    holds: str
    required: tuple[str, ...]
    """Columns without which the layer cannot be used."""
    optional: dict[str, str]
    """Other columns, each with what is assumed if it is missing."""
    essential: bool = True


OLDER_COLUMNS = {"PAC_INI": "PAC", "UNI_TR_MT": "UNI_TR_D"}

_ACTIVE = {"SIT_ATIV": "all are taken as active"}
_FEEDER = {"CTMT": "their feeder follows from where they are connected"}
_CUSTOMER = _ACTIVE | _FEEDER | {"CONJ": "their conjunto is taken from the spans"}
_SUPPORTS = dict.fromkeys(("PN_CON_1", "PN_CON_2"), "the poles at that end are left out")
_ENDS = ("COD_ID", "PAC_1", "PAC_2")

FEEDERS = LayerSchema(("CTMT",), "feeders", ("COD_ID", "PAC_INI"), {})
SPANS = LayerSchema(("SSDMT",), "spans", (*_ENDS, "COMP", "CTMT", "CONJ"), _SUPPORTS)
DEVICES = LayerSchema(("UNSEMT",), "devices", (*_ENDS, "TIP_UNID", "P_N_OPE"), _ACTIVE | _FEEDER)
REGULATORS = LayerSchema(("UNREMT",), "regulators", _ENDS, _ACTIVE | _FEEDER, essential=False)
TRANSFORMERS = LayerSchema(
    ("UNTRMT", "UNTRD"), "transformers", ("COD_ID", "PAC_1"), _ACTIVE | _FEEDER
)
SUPPORTS = LayerSchema(("PONNOT",), "poles", ("COD_ID", "TIP_PN"), {}, essential=False)
LOW_VOLTAGE = LayerSchema(("UCBT_tab", "UCBT"), "low-voltage customers", ("UNI_TR_MT",), _CUSTOMER)
MEDIUM_VOLTAGE = LayerSchema(
    ("UCMT_tab", "UCMT"), "medium-voltage customers", ("PAC",), _CUSTOMER, essential=False
)
LAYERS = (FEEDERS, SPANS, DEVICES, REGULATORS, TRANSFORMERS, SUPPORTS, LOW_VOLTAGE, MEDIUM_VOLTAGE)


def _codes(*numbers: int) -> frozenset[str]:
    return frozenset(map(str, numbers))


# TIP_UNID. Sectionalisers count as protective: they leave only a brief interruption above them.
BREAKERS = _codes(29, 53)
RECLOSERS = _codes(32)
PROTECTIVE = _codes(22, 23, 24, 25, 27, 46) | _codes(35, 36) | BREAKERS | RECLOSERS
SWITCHES = _codes(*range(15, 22), 28, 31, 33, 34, *range(47, 51))

OPEN, CLOSED = "A", "F"
"""P_N_OPE."""
ACTIVE = "AT"
"""SIT_ATIV."""
POLES = ("POS", "PSE")
"""TIP_PN. Other supports are mere points on a line."""
