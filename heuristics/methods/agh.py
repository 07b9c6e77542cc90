"""AGH: the hybrid genetic algorithm of §3.3 and §3.4, after Reis (2007)."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...instances import Instance
from ...instances.arrays import Floats, Ints, Plan
from ..protocol.parameters import Parameters, within
from ..protocol.tracker import Tracker
from ..search.ledger import feasible_cost
from ..search.network import Coding, Rungs
from ..search.raising import construct_at_random, decode, encode
from ..search.reallocation import search_partially
from ..search.state import cheaper


@dataclass(frozen=True)
class Genetic(Parameters):
    population: int = within(40, 2, 100_000)
    seeded: float = within(0.9, 0, 1)
    candidates: int = within(3, 1, 1_000_000)
    tournament: int = within(2, 1, 100_000)
    mutation_rate: float = within(0.05, 0, 1)
    mutation_size: float = within(0.3, 0, 1)
    search_items: int = within(30, 0, 1000)
    iterations: int = within(600, 0)
    patience: int = within(300, 1)
    progress: float = within(1e-5, 0, 1)


class Individual(NamedTuple):
    cost: float
    """Infinite if the plan is infeasible. Fitness (Eq. 3.3) is its inverse."""
    genes: Floats
    """Each item's investment, as a share of the greatest it could have."""


def agh(instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any) -> Plan:
    """The hybrid genetic algorithm (Pseudo-code 2)."""
    settings, coding = Genetic(**parameters), Coding(instance)
    network = coding.network

    def assess(rungs: Rungs) -> Individual:
        cost = feasible_cost(network, rungs)
        if cheaper(cost, tracker.best_cost):
            tracker.offer(coding.plan(rungs))
        return Individual(cost, encode(network, rungs))

    population: list[Individual] = []
    for index in range(settings.population):
        if index < settings.seeded * settings.population:
            newcomer = assess(construct_at_random(network, rng, tracker, settings.candidates))
        else:
            newcomer = assess(decode(network, rng.random(len(network.top)), tracker))
        if not is_duplicate(newcomer, population):
            population.append(newcomer)
        if tracker.should_stop():
            break

    milestone, stalled = tracker.best_cost, 0
    for _ in range(settings.iterations):
        if stalled >= settings.patience or tracker.should_stop():
            break
        parents = [hold_tournament(population, rng, settings.tournament) for _ in range(2)]
        mother, father = (population[index].genes for index in parents)
        rungs = decode(network, mutate(cross(mother, father, rng), rng, settings), tracker)
        search_partially(network, rungs, deviating(mother, father, rng, settings.search_items))
        admit(assess(rungs), parents, population, settings.population)
        stalled += 1
        if tracker.best_cost < milestone * (1 - settings.progress):
            milestone, stalled = tracker.best_cost, 0
    return tracker.best()


def hold_tournament(population: list[Individual], rng: np.random.Generator, size: int) -> int:
    """§3.3.4: the index of the fittest among a few drawn at random."""
    entrants = [int(rng.random() * len(population)) for _ in range(size)]
    return min(entrants, key=lambda index: population[index].cost)


def cross(mother: Floats, father: Floats, rng: np.random.Generator) -> Floats:
    """§3.3.5: arithmetic crossover, with its own weight for each gene."""
    return father + rng.random(len(mother)) * (mother - father)


def mutate(genes: Floats, rng: np.random.Generator, settings: Genetic) -> Floats:
    """Eq. 3.4: with probability ρ, shift a gene by up to Δ either way."""
    chance, shift = rng.random((2, len(genes)))
    shift = (chance < settings.mutation_rate) * settings.mutation_size * (2 * shift - 1)
    return np.minimum(np.maximum(genes + shift, 0.0), 1.0)


def deviating(mother: Floats, father: Floats, rng: np.random.Generator, most: int) -> Ints:
    """E' of §3.4: items in which both parents invest, but differently. At most `most` of them."""
    return rng.permutation(np.flatnonzero((mother != father) & (mother * father > 0)))[:most]


def is_duplicate(newcomer: Individual, population: list[Individual]) -> bool:
    """Compares costs, because swapping identical items gives the same plan under other names."""
    if newcomer.cost == math.inf:
        return any(np.array_equal(newcomer.genes, member.genes) for member in population)
    margin = 1e-12 * newcomer.cost
    return any(abs(member.cost - newcomer.cost) <= margin for member in population)


def admit(child: Individual, parents: list[int], population: list[Individual], size: int) -> None:
    """§3.3.6: a child that is no duplicate takes a vacancy, or the place of a parent it beats."""
    weaker = max(parents, key=lambda index: population[index].cost)
    vacancy = len(population) < size
    if (vacancy or child.cost <= population[weaker].cost) and not is_duplicate(child, population):
        if vacancy:
            population.append(child)
        else:
            population[weaker] = child
