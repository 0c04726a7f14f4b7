"""Measure how far the paper's bins move θ_c: print the numbers of sweeps.md, and draw its picture.

python docs/bias_of_bins.py
"""

import tempfile
from pathlib import Path

import vrr_analysis
import vrr_hpc
from vrr_analysis.plots.style import OKABE_ITO, new_figure

GRID = {"kappa": [0, 1, 2, 5, 10, 20, 50], "gamma_a": [0, 1], "realisations": 128}

with tempfile.TemporaryDirectory() as folder:
    for binning in ("midpoint", "stars"):
        vrr_hpc.run(vrr_hpc.load_job("fiducial", GRID | {"binning": binning}), Path(folder, binning))
    bins, stars = (
        vrr_analysis.open_sweep(Path(folder, name)).theta_c.squeeze().load() for name in ("midpoint", "stars")
    )

lost = bins.isnull().sum("realisation")
paired = stars.where(bins.notnull()).mean("realisation")
bias = 100 * (bins - stars).mean("realisation") / paired
error = 100 * (bins - stars).std("realisation") / (GRID["realisations"] - lost) ** 0.5 / paired
bins, stars = bins.mean("realisation"), stars.mean("realisation")

with vrr_analysis.journal_style():
    figure, ((left, right),) = new_figure(1, 2)
    for gamma_a, colour in zip(GRID["gamma_a"], OKABE_ITO, strict=False):
        here, name = {"gamma_a": gamma_a}, rf"$\gamma_a = {gamma_a}$"
        left.plot(GRID["kappa"], stars.sel(here), "o-", color=colour, label=f"{name}, star by star")
        left.plot(GRID["kappa"], bins.sel(here), "o--", color=colour, markerfacecolor="white", label=f"{name}, in bins")
        right.errorbar(GRID["kappa"], bias.sel(here), error.sel(here), fmt="o-", color=colour, label=name)
        for kappa in GRID["kappa"]:
            row = (each.sel(here | {"kappa": kappa}).item() for each in (bins, stars, bias, error, lost))
            print("| {} | {} | {:.1f}° | {:.1f}° | {:+.1f}% ± {:.1f}% | {} |".format(gamma_a, kappa, *row))
    for ax, quantity in ((left, r"Mean $\theta_\mathrm{c}$ [deg]"), (right, "Bias of the bins [%]")):
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.set_xticks(GRID["kappa"], map(str, GRID["kappa"]))
        ax.set(xlabel=r"Concentration of the discs, $\kappa$", ylabel=quantity)
        ax.legend()
    left.set_ylim(0)
    right.axhline(0, color="0.6", linestyle=":", linewidth=0.8)
    figure.savefig(Path(__file__).parent / "images" / "bias-of-bins.png", dpi=130)
