"""The account that `solve` gives of its stars: their number, their units and their components."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from vrr_hpc.cli.equilibrium_text import defined, number
from vrr_hpc.settings import Measure

if TYPE_CHECKING:
    from vrr_hpc.cli.star_options import ChosenStars
    from vrr_hpc.physics.realisation import Realisation
    from vrr_hpc.solver.equilibrium import Equilibrium


def stars_record(realisation: Realisation, caps: Mapping[str, float]) -> dict[str, Any]:
    units = realisation.units
    record: dict[str, Any] = {"stars": len(realisation.stars), "mass_unit": units.mass, "length_unit": units.length}
    if units.black_hole is not None:
        record["black_hole"] = units.black_hole
    if caps:
        record["component_theta_c"] = {name: defined(angle) for name, angle in caps.items()}
    return record


def describe_stars(chosen: ChosenStars, equilibrium: Equilibrium) -> str:
    assert equilibrium.distribution is not None
    populations, units = equilibrium.distribution.populations, chosen.realisation.units
    grouping = "each a population of its own"
    if populations.mass_edges is not None:
        grouping = "in {} x {} bins of mass and of orbit".format(*populations.weight.shape)
    mass, length = _unit_names(chosen)
    return (
        f"{'stars':<18}{len(chosen.realisation.stars):<15}{grouping}\n"
        f"{'mass_unit':<18}{units.mass:<15.7g}{mass}\n"
        f"{'length_unit':<18}{units.length:<15.7g}{length}"
    )


def describe_components(realisation: Realisation, caps: Mapping[str, float], measure: Measure) -> str:
    width = max(18, *(len(name) + 2 for name in caps))
    poles = "either pole" if measure.two_sided else "the north pole"
    share = f"{100 * measure.f_c:g}%"
    lines = [f"{'component':<{width}}{'stars':<15}theta_c: degrees from {poles} that hold {share} of them"]
    lines += [f"{name:<{width}}{realisation.members(name).size:<15}{number(angle)}" for name, angle in caps.items()]
    return "\n".join(lines)


def _unit_names(chosen: ChosenStars) -> tuple[str, str]:
    if chosen.realisation.units.black_hole is not None:
        return "Msun", "pc"
    if (catalogue := chosen.catalogue) is None:
        return "in the job's unit", "in the job's unit"
    mass = "the mass of each star" if "m" not in catalogue.columns else catalogue.units["m"] or "in the file's unit"
    return mass, catalogue.units["a"] or "in the file's unit"
