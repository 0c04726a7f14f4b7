"""Draw a cluster or a nucleus of components, and find the equilibrium of its very stars, with no bins."""

from collections.abc import Mapping
from threading import Event
from typing import Any

import numpy as np

from vrr_hpc import limits
from vrr_hpc.methods.equilibrium_variables import IDLE_WORKER_BYTES, scalar_values, scalar_variables
from vrr_hpc.methods.grid import Grid, Index
from vrr_hpc.methods.protocol import Checkpoints, Compute, Method, Result
from vrr_hpc.methods.variables import COMPONENT_THETA_C, ENERGY, SPIN, Dimension, Variable, component_dimension
from vrr_hpc.physics.realisation import Realisation
from vrr_hpc.status import Status

_SECONDS_PER_STAR = 2e-6  # at l_max = 10
_STABILITY_COST = 6  # in solves
_EXACT_TABLE_SECONDS = 0.01


class StarByStar(Method):
    """No field is stored. Analysis draws the stars again and solves them again, to the same result."""

    kernel_module = "vrr_hpc.solver.star_by_star"

    @classmethod
    def suits(cls, grid: Grid) -> bool:
        return grid.settings.model.binning == "stars"

    def job_kernel_module(self) -> str | None:
        """The table of exact couplings takes a fifth of the compiling, so only a job that needs it compiles it."""
        return "vrr_hpc.solver.few_stars" if self.grid.fewest_stars() <= limits.MAX_EXACT_STARS else self.kernel_module

    def variables(self) -> tuple[Variable, ...]:
        by_component = (COMPONENT_THETA_C,) if self.grid.components and self.grid.solve else ()
        return (ENERGY, SPIN, *scalar_variables(self.grid), *by_component)

    def dimensions(self) -> tuple[Dimension, ...]:
        return (component_dimension(self.grid.component_names),)

    def require_memory(self) -> None:
        stars, l_max = self._largest
        if self.grid.components:
            what, cure = f"solving {stars:,} stars at l_max = {l_max}", "Lower the components' counts, or l_max."
            limits.require_memory(what, limits.star_by_star_bytes(stars, l_max), cure)
        else:
            limits.require_star_by_star_memory(stars, l_max)

    def result_seconds(self) -> float:
        solves = 1 + _STABILITY_COST * self.grid.settings.measure.stability if self.grid.solve else 0.2
        return solves * solve_seconds(*self._largest)

    def worker_bytes(self) -> float:
        return IDLE_WORKER_BYTES + limits.star_by_star_bytes(*self._largest)

    @property
    def _largest(self) -> tuple[int, int]:
        """The most stars and the highest l_max of any grid point."""
        return self.grid.most_stars(), max(corner.model.l_max for corner in self.grid.corners())

    def prepare(self, index: Index) -> Compute:
        from vrr_hpc.solver.by_component import component_theta_c
        from vrr_hpc.solver.star_by_star import solve_stars

        settings = self.settings_of(index)

        def draw(index: Index, checkpoints: Checkpoints, halt: Event) -> Result:
            return Result(Status.OK, self.salvage(index))

        def draw_and_solve(index: Index, checkpoints: Checkpoints, halt: Event) -> Result:
            realisation = self.stars_of(index)
            found = solve_stars(realisation.stars, settings.model, settings.measure)
            values = scalar_values(found, settings.measure)
            if realisation.has_components:
                values[COMPONENT_THETA_C.name] = np.array(
                    [*component_theta_c(realisation, found, settings.measure).values()]
                )
            return Result(found.status, values)

        return draw_and_solve if self.grid.solve else draw

    def salvage(self, index: Index) -> Mapping[str, Any]:
        """If it was the solve that raised, the cluster still has its energy and spin."""
        from vrr_hpc.physics.invariants import invariants

        return invariants(self.stars_of(index).stars, self.settings_of(index).model)._asdict()

    def stars_of(self, index: Index) -> Realisation:
        """A [cluster] is not turned to its total L, which an equilibrium does not depend on."""
        if self.grid.components:
            return super().stars_of(index)
        from vrr_hpc.physics.drawing import draw_table

        return Realisation.of(draw_table(self.settings_of(index).cluster, self.grid.seed, index[-1]).stars())


def solve_seconds(stars: int, l_max: int) -> float:
    """Return the time of one solve on one core, to a factor of a few."""
    table = _EXACT_TABLE_SECONDS * (stars / limits.MAX_EXACT_STARS) ** 2 if stars <= limits.MAX_EXACT_STARS else 0.0
    return 5e-3 + table + _SECONDS_PER_STAR * stars * (l_max**2 + 100) / 200
