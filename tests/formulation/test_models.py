import highspy
import pyomo.environ as pyo
import pytest

from gridmaint.formulation import build_model, solve_model, write_model
from gridmaint.instances import InputError
from support import all_plans, example, exhaustive_optimum, hostile

pytestmark = pytest.mark.parametrize("formulation", ["lattice", "mccormick"])


def test_a_users_constraint_on_spending_acts_like_a_budget(formulation):
    model = build_model(example(), formulation)
    model.cap = pyo.Constraint(model.years, rule=lambda m, year: m.spending[year] <= 1.5)
    optimum = exhaustive_optimum(example(budget=1.5))
    assert optimum > exhaustive_optimum(example())
    assert solve_model(model).cost == pytest.approx(optimum)


def test_a_users_constraint_on_fec_acts_like_a_limit(formulation):
    model = build_model(example(), formulation)
    model.early = pyo.Constraint(expr=model.fec[1] <= 0.18)
    cost, fec, _ = all_plans(example())
    assert solve_model(model).cost == pytest.approx(
        cost[(fec <= [0.18, 0.2, 0.2]).all(axis=1)].min()
    )


def test_choices_are_named_by_id_year_and_level(formulation):
    model = build_model(example(), formulation)
    model.outage = pyo.Constraint(expr=model.chosen["t2", 2, "none"] == 1)
    assert solve_model(model).to_dict()["plan"]["t2"][1] == "none"
    model.clash = pyo.Constraint(expr=model.chosen["t2", 2, "full"] == 1)
    assert solve_model(model).status == "infeasible"


def test_what_highs_cannot_solve_is_refused(formulation):
    model = build_model(example(), formulation)
    model.odd = pyo.Constraint(expr=model.fec[1] * model.fec[2] <= 1)
    with pytest.raises(InputError, match="odd is not linear"):
        solve_model(model)
    model.other = pyo.Objective(expr=model.fec[1])
    with pytest.raises(InputError, match="only active objective"):
        solve_model(model)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_same_optimum(formulation, suffix, tmp_path):
    instance = hostile().replace(budget=1.5)
    write_model(instance, tmp_path / f"model.{suffix}", formulation)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / f"model.{suffix}"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(exhaustive_optimum(instance))
