from gridmaint.formulation.milp.program import Program
from gridmaint.formulation.milp.proof import _drop_dearer_than


def test_only_columns_that_no_cheaper_plan_can_use_are_dropped():
    program = Program(offset=1.0)
    program.add_columns([1, 1, 1], cost=[8.99, 1e10, 1e10], integer=[1, 1, 0])
    _drop_dearer_than(program, cutoff=10.0)
    assert program.upper.tolist() == [1, 0, 1]  # A fraction of a continuous one may be cheap.
