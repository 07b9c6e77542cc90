import numpy as np
import pytest

from gridmaint.instances import InputError, fec_range, generate, suite
from gridmaint.instances.generator import FAMILIES
from support import THESIS_OPTIMA


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("items", "horizon", "levels"), [(1, 1, 1), (7, 4, 2), (200, 10, 4)])
@pytest.mark.parametrize("tightness", [0, 1])
def test_an_instance_has_the_shape_asked_for_and_is_feasible(
    family, items, horizon, levels, tightness
):
    instance = generate(items, horizon=horizon, levels=levels, tightness=tightness, family=family)
    assert (len(instance.equipment), instance.horizon) == (items, horizon)
    assert {len(kind.levels) for kind in instance.types} == {levels}
    assert fec_range(instance)[0].max() <= instance.fec_limit


def test_in_the_lumpy_family_a_few_items_carry_much_of_the_fec():
    def share_of_top_ten(family):
        data = generate(4000, family=family).arrays
        return np.sort(data.rate * data.weight)[-10:].sum() / (data.rate * data.weight).sum()

    assert share_of_top_ten("lumpy") > max(0.4, 2 * share_of_top_ten("distinct"))


@pytest.mark.parametrize(
    "recipe",
    [{"items": 10**9}, {"items": 10**6, "horizon": 50}, {"items": 5, "levels": 11}, {"items": 0}],
)
def test_sizes_past_the_limits_are_refused(recipe):
    with pytest.raises(InputError, match="limit"):
        generate(**recipe)


def test_the_suites():
    assert [instance.name for instance in suite("thesis")] == list(THESIS_OPTIMA)
    assert len({instance.digest for instance in suite("small")}) >= 60
    with pytest.raises(InputError, match="did you mean 'thesis'"):
        suite("theses")
