"""Putting modules' global variables back, where the modules cannot be loaded again."""

from collections import Counter, OrderedDict, defaultdict, deque
from types import ModuleType
from typing import Any

import numpy as np

# Only these exact types are restored: emptying and refilling a subclass may have side effects.
_MAPPINGS = (dict, defaultdict, OrderedDict, Counter)
_COLLECTIONS = (list, deque, set)


class Snapshot:
    """Covers the variables themselves, and the lists, sets, dicts and arrays that they hold."""

    def __init__(self) -> None:
        self._saved: dict[int, tuple[Any, Any]] = {}

    def add(self, namespace: dict[str, Any]) -> None:
        """Record a module's variables. Whatever was recorded before keeps its earlier state."""
        if id(namespace) in self._saved:
            return
        self._saved[id(namespace)] = namespace, dict(namespace)
        waiting = [value for name, value in namespace.items() if not name.startswith("__")]
        while waiting:
            value = waiting.pop()
            if id(value) in self._saved:
                continue
            if isinstance(value, np.ndarray) and value.flags.writeable and value.flags.owndata:
                self._saved[id(value)] = value, value.copy()
            elif type(value) in _MAPPINGS:
                self._saved[id(value)] = value, dict(value)
                waiting += value.values()
            elif type(value) in _COLLECTIONS:
                self._saved[id(value)] = value, list(value)
                waiting += value

    def restore(self) -> None:
        """Put every value back in place, so that all references to it see the old content."""
        for value, content in self._saved.values():
            if isinstance(value, np.ndarray):
                value[...] = content
            elif isinstance(value, dict):
                # A package gets a submodule as an attribute only when that is first imported.
                imported = {key: v for key, v in value.items() if isinstance(v, ModuleType)}
                value.clear()
                value.update(imported | content)
            else:
                value.clear()
                (value.update if isinstance(value, set) else value.extend)(content)
