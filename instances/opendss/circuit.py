"""A feeder as the OpenDSS engine sees it, in plain records."""

import pickle
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, missing_extra, notify

ANSWER = "answer.pickle"


class Branch(NamedTuple):
    name: str
    """With its class, as in ``line.l1``."""
    buses: tuple[str, ...]
    closed: bool
    rate: float
    """Permanent faults per year, as OpenDSS counts them."""
    length: float = 1.0
    kilometres: float | None = None
    """None if the line has no unit."""
    code: str = ""
    code_rate_ignored: bool = False


class Load(NamedTuple):
    bus: str
    customers: int
    weight: float


class Circuit(NamedTuple):
    name: str
    sources: list[str]
    branches: list[Branch]
    loads: list[Load]
    devices: dict[str, str]
    """The fuse, recloser or relay on each protected branch."""
    regulators: set[str]
    metered: list[str]
    saifi: float | None
    """RelCalc's, where there is exactly one meter."""


def read_circuit(path: Path) -> Circuit:
    """The engine runs in a process of its own, as some scripts crash it."""
    if find_spec("opendssdirect") is None:
        raise missing_extra("importing an OpenDSS feeder", "opendss")
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-P", "-m", f"{__package__}.engine", str(path), scratch]
        ended = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if not (answer := Path(scratch, ANSWER)).exists():
            last_words = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"{path}: the OpenDSS engine crashed on it: {last_words}")
        circuit, notices = pickle.loads(answer.read_bytes())
    for notice in notices:
        notify(notice)
    if isinstance(circuit, InputError):
        raise circuit
    return circuit
