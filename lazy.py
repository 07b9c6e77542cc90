"""Importing a package's public names on first use, so that nobody waits for what they don't use."""

import sys


def load_public_name(package: str, homes: dict[str, list[str]], name: str) -> object:
    """The body of a package's ``__getattr__``. `homes` lists the names that each module defines."""
    from importlib import import_module

    for module, names in homes.items():
        if name in names:
            value = getattr(import_module(f".{module}", package), name)
            setattr(sys.modules[package], name, value)
            return value
    if name in homes:
        return import_module(f".{name}", package)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
