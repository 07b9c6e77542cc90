"""The bundled instances. Each is a recipe, built when asked for."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle, product

from .errors import InputError, suggestion
from .generator import FAMILIES, generate
from .instance import Instance
from .thesis import PUBLISHED_COSTS

Recipes = dict[str, Callable[[], Instance]]


def _generated(title: str, shapes: Sequence[tuple[int, int, int]], first_seed: int) -> Recipes:
    """Every family in every shape (items, horizon, levels), taking turns at the tightness."""
    recipes: Recipes = {}
    grid = zip(product(FAMILIES, shapes), cycle((0.9, 0.7, 0.5, 0.3, 0.8)))
    for seed, ((family, (items, horizon, levels)), tightness) in enumerate(grid, first_seed):
        name = f"{title}-{family}-n{items}-h{horizon}-l{levels}"
        recipes[name] = partial(
            generate,
            items,
            horizon=horizon,
            levels=levels,
            tightness=tightness,
            family=family,
            seed=seed,
            name=name,
        )
    return recipes


_SMALL_SHAPES = [
    (items, horizon, levels)
    for items in (10, 15, 20, 25, 30, 40)
    for horizon, levels in ((2, 3), (3, 2), (3, 3), (4, 2))
]
SUITES: dict[str, Recipes] = {
    "thesis": {scenario.name: scenario.build for scenario in PUBLISHED_COSTS},
    "small": _generated("small", _SMALL_SHAPES, 1000),
    "medium": _generated("medium", [(300, 5, 2), (300, 5, 3), (1000, 5, 3), (1000, 10, 2)], 2000),
    "large": _generated("large", [(10_000, 10, 2), (10_000, 10, 3), (100_000, 20, 2)], 3000),
}
BUNDLED: Recipes = {name: build for recipes in SUITES.values() for name, build in recipes.items()}


def suite(name: str) -> list[Instance]:
    """The instances of ``thesis``, ``small``, ``medium`` or ``large``."""
    return [build() for build in recipes_of(name).values()]


def recipes_of(name: str) -> Recipes:
    if name not in SUITES:
        hint = suggestion(name, SUITES) or f"; choose from {', '.join(SUITES)}"
        raise InputError(f"unknown suite {name!r}{hint}")
    return SUITES[name]
