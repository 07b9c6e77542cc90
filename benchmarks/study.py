"""What a benchmark is asked to do, turned into jobs."""

import json
import pickle
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, NamedTuple

import cloudpickle

from ..formulation.exact.solving import DEFAULT_SECONDS
from ..formulation.milp.models import require_limits
from ..formulation.runtime.clock import require_time_limit
from ..heuristics.protocol.method import Method, MethodLike
from ..heuristics.protocol.solving import require_seed
from ..instances import InputError, Instance, load, suite
from ..instances.files import PathLike
from ..instances.suites import SUITES
from .execution.code import Code, code_of, fingerprint
from .execution.jobs import Job

MAX_RUNS = 1_000_000
DEFAULT_METHODS = ("bps", "bls", "bsa", "agh")
Source = PathLike | Instance
Methods = MethodLike | Iterable[MethodLike] | Mapping[str, MethodLike]


class Task(NamedTuple):
    job: Job
    instance: Instance
    inputs: dict[str, Any]
    """Everything that decides the outcome. The job's key is its fingerprint."""


def gather_instances(sources: Source | Iterable[Source], **settings: Any) -> list[Instance]:
    """Suites are expanded, and an instance given twice counts once."""
    found: dict[str, Instance] = {}
    for source in _listed(sources):
        members = suite(source) if isinstance(source, str) and source in SUITES else [source]
        for instance in (load(member, **settings) for member in members):
            if found.setdefault(instance.name, instance) != instance:
                raise InputError(f"two different instances are named {instance.name!r}; rename one")
    return list(found.values())


def gather_methods(methods: Methods) -> list[Method]:
    if isinstance(methods, Mapping):
        return [replace(Method.of(method), label=label) for label, method in methods.items()]
    gathered = [Method.of(method) for method in _listed(methods)]
    for label, count in Counter(method.label for method in gathered).items():
        if count > 1:
            raise InputError(f"two methods are labelled {label!r}; write label=name to part them")
    return gathered


@dataclass(frozen=True)
class Study:
    instances: list[Instance]
    methods: list[Method]
    seeds: range
    time_limit: float | None
    reference_gap: float | None
    reference_time_limit: float | None

    def __post_init__(self) -> None:
        if not (self.instances and self.methods and self.seeds):
            raise InputError("a benchmark needs at least one instance, one method and one seed")
        runs = len(self.instances) * len(self.methods) * (self.seeds.stop - self.seeds.start)
        if runs > MAX_RUNS:
            raise InputError(f"{runs:,} runs is over the limit of {MAX_RUNS:,}")
        require_seed(self.seeds[0])
        require_time_limit(self.time_limit)
        require_limits(self.reference_time_limit, self.reference_gap)

    @cached_property
    def references(self) -> list[Task]:
        method = Method.of("exact", gap=self.reference_gap)
        limit = self.reference_time_limit or DEFAULT_SECONDS
        return list(self._tasks(method, code_of(method), range(1), limit))

    @cached_property
    def runs(self) -> list[Task]:
        """Method by method, as a worker is replaced whenever the plug-in changes."""
        limit = self.time_limit or DEFAULT_SECONDS
        pairs = zip(self.methods, self.codes, strict=True)
        return [task for pair in pairs for task in self._tasks(*pair, self.seeds, limit)]

    @cached_property
    def codes(self) -> list[Code]:
        return [code_of(method) for method in self.methods]

    def description(self, command: str | None, reference_keys: Iterable[str]) -> dict[str, Any]:
        return {
            "command": command,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "seeds": list(self.seeds),
            "time_limit": self.time_limit or DEFAULT_SECONDS,
            "methods": [
                {
                    "label": m.label,
                    "name": m.name,
                    "parameters": m.all_parameters(),
                    "code": c.digest,
                }
                for m, c in zip(self.methods, self.codes, strict=True)
            ],
            "instances": [
                {
                    "name": instance.name,
                    "digest": instance.digest,
                    "items": len(instance.equipment),
                    "horizon": instance.horizon,
                    "reference_key": key,
                }
                for instance, key in zip(self.instances, reference_keys, strict=True)
            ],
        }

    @cached_property
    def _pickled(self) -> list[bytes]:
        return [pickle.dumps(instance) for instance in self.instances]

    def _tasks(self, method: Method, code: Code, seeds: range, limit: float) -> Iterator[Task]:
        parameters = dict(sorted(method.all_parameters().items()))
        for instance, pickled in zip(self.instances, self._pickled, strict=True):
            # Time to notice the limit and return, which takes longer with a larger plan.
            patience = 1.2 * limit + 1.5 + 2e-6 * len(instance.equipment) * instance.horizon
            for seed in seeds:
                inputs = {
                    "instance": instance.digest,
                    "code": code.digest,
                    "parameters": parameters,
                    "seed": seed,
                    "time_limit": float(limit),
                }
                key = fingerprint(json.dumps(inputs, default=_by_content))
                yield Task(Job(key, method, code, pickled, seed, limit, patience), instance, inputs)


def _listed(one_or_many: Any) -> list[Any]:
    many = isinstance(one_or_many, Iterable) and not isinstance(one_or_many, str)
    return list(one_or_many) if many else [one_or_many]


def _by_content(value: Any) -> str:
    return fingerprint(cloudpickle.dumps(value))
