"""Draw the figure of the README: one cluster by all four methods.

python docs/four_methods.py
"""

from pathlib import Path

import numpy as np

import vrr_hpc
from vrr_analysis.plots.file_style import file_style
from vrr_analysis.plots.style import OKABE_ITO, new_figure

settings = vrr_hpc.Settings(vrr_hpc.Cluster(n_part=128, a_max=10, kappa=5))
stars, m_c = vrr_hpc.draw_stars(settings.cluster), settings.measure.m_c
bins = vrr_hpc.solve(*vrr_hpc.invariants(stars), settings)
star_by_star = vrr_hpc.relax(stars)
samples = vrr_hpc.monte_carlo(stars, rounds=1024)
history = vrr_hpc.evolve(stars, np.linspace(10_000, 20_000, 101))
assert {bins.status, star_by_star.status, samples.status, history.status} == {vrr_hpc.Status.OK}
late = np.degrees(np.arccos(history.direction[:, stars.m >= m_c, 2])).ravel()

with file_style():
    figure, axes = new_figure(panel=(5.2, 3.4))
    ax = axes[0, 0]
    z, density = samples.density(90)
    angles = np.degrees(np.arccos(z))[::-1]
    label = f"Monte Carlo: {samples.theta_c:.1f}°"
    ax.stairs((density * np.diff(z))[::-1] / np.diff(angles), angles, fill=True, color="0.82", label=label)
    in_time = np.histogram(late, angles, density=True)[0]
    ax.stairs(in_time, angles, color=OKABE_ITO[2], linewidth=1.2, label=f"Time integration: {np.median(late):.1f}°")
    theta = np.radians(np.linspace(0, 180, 721))
    for name, found, colour, line in (("Star by star", star_by_star, 0, "-"), ("Bins", bins, 1, "--")):
        weight = found.distribution.populations.heavy_weight(m_c)
        curve = found.distribution.mean_density(np.cos(theta), weight) * np.sin(theta) * np.pi / 180
        ax.plot(np.degrees(theta), curve, line, color=OKABE_ITO[colour], label=f"{name}: {found.theta_c:.1f}°")
    ax.plot(np.degrees(theta), np.sin(theta) * np.pi / 360, ":", color="0.3", label="No disc (isotropy): 90°")
    ax.set(
        xlabel=r"Angle $\theta$ to the total $L$ [degrees]", ylabel="Share of the heavy stars per degree", xlim=(0, 90)
    )
    ax.legend(title=r"$\theta_c$")
    figure.savefig(Path(__file__).parent / "images" / "four-methods.png", dpi=140)
