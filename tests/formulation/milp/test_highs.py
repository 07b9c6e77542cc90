import pytest

from gridmaint.formulation.milp.highs import PLAIN_BRANCHING, new_solver
from gridmaint.instances import InputError


@pytest.mark.parametrize("options", [{"no_such_option": 1}, {"mip_rel_gap": -1.0}])
def test_an_option_that_highs_refuses_is_not_passed_over(options):
    with pytest.raises(InputError, match=f"does not take the option {next(iter(options))}"):
        new_solver(**PLAIN_BRANCHING, **options)
