"""A grid of parameters in one method: ``bsa,iterations=300|900,cooling=0.99|0.997``."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from ..heuristics.protocol.method import Method, MethodLike
from ..instances import InputError

MAX_VARIANTS = 256


def alternatives(text: str) -> list[str]:
    """The values between the bars. A bar after a backslash is part of a value."""
    return [part.strip().replace(r"\|", "|") for part in re.split(r"(?<!\\)\|", text)]


def assignments(parameters: Mapping[str, Any]) -> list[str]:
    """As the text form of a method has them."""
    return [f"{name}={value}" for name, value in parameters.items()]


def variants(given: MethodLike | Method, label: str | None = None) -> list[Method]:
    """Every combination, each labelled as if it had been given alone.

    A label of the user's is followed by the values that vary.
    """
    if not isinstance(given, str):
        method = Method.of(given)
        return [method if label is None else replace(method, label=label)]
    head, *settings = given.split(",")
    axes = [_axis(setting) for setting in settings]
    if (size := math.prod(map(len, axes))) > MAX_VARIANTS:
        raise InputError(f"method {given!r}: {size:,} variants is over the limit of {MAX_VARIANTS}")
    methods = []
    for chosen in product(*axes):
        method = Method.of(",".join([head, *chosen]))
        if label is not None or "=" in head:
            varied = [setting for setting, axis in zip(chosen, axes, strict=True) if len(axis) > 1]
            own = method.label if label is None else label
            method = replace(method, label=",".join([own, *varied]) if varied else own)
        methods.append(method)
    return methods


def _axis(setting: str) -> list[str]:
    name, _, values = setting.partition("=")
    if "|" not in values:
        return [setting]
    return [f"{name.strip()}={value}" for value in dict.fromkeys(alternatives(values))]
