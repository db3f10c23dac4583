"""Who wins: cooling or preparation with no bath. These are the figures of the manual.

Run it with: python benchmarks/compare.py [phases | map | boston] [--images FOLDER]

phases  a ring of 100 under kappa, on either side of the phase transition (half a minute)
map     the same over a grid of theta and kappa, as a picture (three minutes)
boston  circuits/boston_100_qubits.toml beside its rivals (one minute)
"""

import argparse
import math
import time
from pathlib import Path

import numpy as np

import qcool
from qcool.adjoints.covariance import SteadyCovariance
from qcool.results.style import COLOURS, save_plot, styled_axes
from qcool.results.tables import Table
from qcool.studies.compare.families import Layers, Ramp
from qcool.studies.compare.product import best_product
from qcool.studies.compare.rivals import Rivals, frozen_energy
from qcool.studies.compare.setting import Setting
from qcool.studies.training.descent import Search, least
from qcool.studies.training.family import Bench
from qcool.studies.training.protocols import FixedStrength

SITES = 100
FERMIONIC = ("cooling", "adiabatic", "variational")


def tuned_cooling(theta, kappa):
    """Return the local constant cycle of least steady e, with couplings no stronger than H_S."""

    ring = qcool.Experiment(
        system=qcool.Chain(sites=SITES, theta=theta),
        coupling={"g": 1},
        protocol={"delta": 0.9, "time": 3, "cycles": 1},
        noise={"kappa": kappa},
    )
    family = FixedStrength(ring)  # Its x holds delta, the time, lambda and mu, which may all fall.
    search = Search(family.cost(Bench.of(ring, SteadyCovariance)), family.bounds)
    starts = [[*family.first[:2], g, mu * g] for g in (0.1, 0.4) for mu in (0, 1, -1)]
    best = family.experiment(least(search.descend(x, 100) for x in np.array(starts)).x, ring)
    return best, qcool.steady_state(best).relative_energy


def energies(theta, kappa):
    """Return each method's e, and what the ring's parity adds to the two that evolve."""
    cooling, steady = tuned_cooling(theta, kappa)
    setting = Setting(cooling)
    rivals = {
        "adiabatic": Rivals(setting).evolving(Ramp),
        "variational": Rivals(setting).evolving(Layers),
        "product": best_product(setting, 1, 0),
    }
    found = {name: setting.final(entry.experiment)[0] for name, entry in rivals.items()}
    return {"cooling": steady, **found, "of which parity": frozen_energy(setting) / setting.scale}


def phases(images):
    points = [(eighths, kappa) for eighths in (1, 3) for kappa in (1e-3, 1e-4)]
    rows = [energies(eighths * math.pi / 8, kappa) for eighths, kappa in points]
    columns = {"theta": [f"{n} pi/8" for n, _ in points], "kappa": [f"{k:g}" for _, k in points]}
    columns |= {name: [f"{row[name]:.3g}" for row in rows] for name in rows[0]}
    print(Table(f"e on a ring of {SITES}", columns))


def winner_map(images):
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    odd, kappas = range(1, 16, 2), (1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
    grid = [[energies(n * math.pi / 32, kappa) for n in odd] for kappa in kappas]
    winners = [[np.argmin([cell[name] for name in FERMIONIC]) for cell in row] for row in grid]
    axes = styled_axes(None, r"$\theta$ (topological to the left of the line)", r"$\kappa$")
    axes.get_figure().set_size_inches(7.6, 4.4)
    colours = ListedColormap(COLOURS[:3])
    axes.imshow(winners, cmap=colours, vmin=0, vmax=2, origin="lower", aspect="auto", alpha=0.55)
    for y, row in enumerate(grid):
        for x, cell in enumerate(row):
            print(
                f"{odd[x]} pi/32, kappa {kappas[y]:g}:", {k: round(e, 5) for k, e in cell.items()}
            )
            rival = min(cell["adiabatic"], cell["variational"])
            star = "*" if cell["product"] < min(rival, cell["cooling"]) else ""
            text = f"{cell['cooling']:.2g}\n{rival:.2g}{star}"
            axes.text(x, y, text, ha="center", va="center", size="small")
    axes.axvline(len(odd) / 2 - 0.5, color="black", linewidth=1)
    axes.set_xticks(range(len(odd)), [rf"${n if n > 1 else ''}\pi/32$" for n in odd])
    axes.set_yticks(range(len(kappas)), [f"{kappa:g}" for kappa in kappas])
    axes.grid(False)
    patches = [
        Patch(color=c, alpha=0.55, label=n) for c, n in zip(COLOURS, FERMIONIC, strict=False)
    ]
    axes.legend(
        handles=patches, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False
    )
    if images:
        save_plot(axes, images / "compare-winners.png")


def boston(images):
    found = qcool.compare(qcool.load(Path(__file__).parents[1] / "circuits/boston_100_qubits.toml"))
    print(found)
    if images:
        save_plot(found.plot(), images / "compare-boston.png")


if __name__ == "__main__":
    parts = {"phases": phases, "map": winner_map, "boston": boston}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", nargs="?", choices=parts, help="The default is phases and boston.")
    parser.add_argument("--images", type=Path, help="Save the pictures in this folder.")
    arguments = parser.parse_args()
    for name in [arguments.part] if arguments.part else ["phases", "boston"]:
        started = time.process_time()
        parts[name](arguments.images)
        print(f"{name}: {time.process_time() - started:.0f} s of CPU")
