"""A Problem's blocks as one MILP, for reduced models that nobody needs to see in Pyomo."""

from ...instances.arrays import Floats
from ..lattice.ladder import Rungs
from ..lattice.problem import Problem
from .arcs import Arcs
from .blocks import Blocks
from .coupling import Coupling
from .flows import Flows
from .program import Program


class BlockProgram:
    def __init__(self, problem: Problem, blocks: Blocks, arcs: Arcs) -> None:
        self.problem, self.blocks, self.program = problem, blocks, Program()
        self._flows = flows = Flows(self.program, problem, blocks, arcs)
        self.coupling = Coupling(problem, blocks, flows.effects, flows.floor)
        self.coupling_rows = self.coupling.add_to(self.program)

    def rungs(self, solution: Floats) -> Rungs:
        """The items of relaxed blocks get rung 0."""
        rungs = self.problem.cheapest()
        self._flows.read(solution, rungs)
        return rungs
