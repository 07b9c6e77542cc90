import numpy as np
import pytest
from hypothesis import given, settings

from gridmaint.formulation import evaluate
from gridmaint.heuristics import State
from gridmaint.heuristics.search.space import lay_out
from networks import two_areas
from searching import random_rungs, situation
from support import example, seeds

KEEPS_COMMITMENTS = [[0, 0, 0], [1, 0, 0], [1, 0, 0]]


def loose_areas():
    return two_areas(budget=None, fec_limit=9, dec_limit=9)


@settings(max_examples=80)
@given(seeds)
def test_along_a_walk_every_step_and_jump_is_judged_as_the_evaluator_judges_it(seed):
    (instance, state, _), rng = situation(seed), np.random.default_rng(seed)
    problem, space = lay_out(instance)
    for turn in range(25):
        rungs, (up, down) = state.rungs.copy(), rng.integers(state.rungs.size, size=2)
        if turn % 5:
            up, down = [(up, None), (None, down), (up, down)][min(turn % 5 - 1, 2)]
            move = state.step(up, down)
            for cell, step in ((up, 1), (down, -1)):
                rungs.flat[cell or 0] += step * (cell is not None)
        else:
            move = state.move_to(rungs := random_rungs(instance, rng))
        exists = (rungs != state.rungs).any() and (rungs >= 0).all() and (rungs <= space.top).all()
        found = exists and evaluate(instance, problem.plan(rungs))
        assert (move is not None) == (exists and found.feasible)
        if move:
            state.apply(move)
            assert (state.rungs == rungs).all()
            assert [move.cost, state.cost] == pytest.approx([found.cost] * 2, rel=1e-9)


def test_cells_and_rungs_out_of_range_never_reach_a_kernel():
    state = State(example(), np.zeros((3, 3), int))
    for cells in ((9, None), (None, -1)):
        with pytest.raises(IndexError):
            state.step(*cells)
    for rungs in (np.full((3, 3), 5), np.full((3, 3), -1), np.zeros((2, 3))):
        with pytest.raises(ValueError, match="top_rungs"):
            state.move_to(rungs)


def test_a_state_must_be_feasible():
    with pytest.raises(ValueError, match="needs a feasible plan, but in year 1"):
        State(example(fec_limit=0.01), np.zeros((3, 3), int))


def test_a_state_must_keep_the_commitments():
    with pytest.raises(ValueError, match=r"needs a feasible plan, but in year 1.*c1"):
        State(loose_areas(), [[1, 0, 0]] * 3)


def test_a_committed_cell_cannot_move():
    state = State(loose_areas(), KEEPS_COMMITMENTS)
    assert state.plan.tolist() == KEEPS_COMMITMENTS
    assert np.flatnonzero(~state.free).tolist() == [0, 5]
    assert state.top_rungs.tolist() == [1, 2, 2]
    assert [state.step(up=0), state.step(down=5)] == [None, None]
    assert state.move_to(np.tile(state.top_rungs, (3, 1))) is None
