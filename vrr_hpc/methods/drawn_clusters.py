"""The paper's sweep: draw a cluster, take its E and s, and find the equilibrium of its bins."""

from collections.abc import Mapping, Sequence
from threading import Event
from typing import Any

from vrr_hpc.methods.binned_equilibria import COUNTS, BinnedEquilibria, point_solver
from vrr_hpc.methods.grid import Grid, Index
from vrr_hpc.methods.protocol import Checkpoints, Compute, Result
from vrr_hpc.methods.reading_ahead import ReadAhead
from vrr_hpc.methods.variables import ENERGY, SPIN, Variable
from vrr_hpc.status import Status


class DrawnClusters(BinnedEquilibria):
    @classmethod
    def suits(cls, grid: Grid) -> bool:
        return True

    def variables(self) -> tuple[Variable, ...]:
        return (ENERGY, SPIN, *super().variables())

    def prepare(self, index: Index) -> Compute:
        return self.prepare_for(index, ())

    def prepare_for(self, index: Index, expected: Sequence[Index]) -> Compute:
        solver = point_solver(self.settings_of(index), self.grid.seed)
        stores_counts = COUNTS in self.variables()
        drawn = ReadAhead(solver.draw, [each[-1] for each in expected])

        def draw(index: Index, checkpoints: Checkpoints, halt: Event) -> Result:
            return Result(Status.OK, solver.invariants(index[-1])._asdict())

        def draw_and_solve(index: Index, checkpoints: Checkpoints, halt: Event) -> Result:
            found = solver.solve(cluster := drawn(index[-1]))
            values = self.stored_values(found)
            if stores_counts:
                values[COUNTS.name] = cluster.counts
            return Result(found.status, values)

        return draw_and_solve if self.grid.solve else draw

    def salvage(self, index: Index) -> Mapping[str, Any]:
        """If it was the solve that raised, the cluster still has its energy and spin."""
        return point_solver(self.settings_of(index), self.grid.seed).invariants(index[-1])._asdict()
