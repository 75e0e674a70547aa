"""Runs the jobs of examples/temperature, and draws their figures into a folder. It needs Matplotlib."""

import sys
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sgs

JOBS = Path(__file__).resolve().parents[1] / "temperature"


def kondo(axes: Any) -> None:
    found = sgs.sweep(JOBS / "kondo.toml")
    t = found.temperature
    axes.errorbar(t, 4 * t * found.chi_spin, 4 * t * found.chi_spin_error, fmt="o-", label="4 T χ")
    entropy, error = found.impurity_thermal_entropy, found.impurity_thermal_entropy_error
    axes.errorbar(t, entropy / np.log(2), error / np.log(2), fmt="s-", label="entropy / ln 2")
    axes.set(xscale="log", xlabel="T / D")
    axes.legend()


def moment(u: float, temperature: float) -> float:
    job = {"dmft": {"U": u, "moments": [1, -1], "temperature": temperature}}
    return abs(float(sgs.dmft(job).sites[0].magnetisation))


def neel_temperature(u: float) -> tuple[float, float]:
    """Near it the square of the moment falls linearly. The error is the change from the estimate before."""
    step, near, lost = 0.02, 0.25, 0.05
    points = [(0.01, moment(u, 0.01) ** 2)]
    saturated = points[0][1]
    while len(points) < 3 or points[-2][1] > 2 * near * saturated or points[-1][1] > near * saturated:
        t = points[-1][0] + step
        square = moment(u, t) ** 2
        if square > lost * saturated:
            points.append((t, square))
        if square < 2 * near * saturated:
            step /= 2
    before, last = (t + a * (t - s) / (b - a) for (s, b), (t, a) in zip(points[-3:], points[-2:]))
    return last, abs(last - before)


def neel(axes: Any) -> None:
    u = np.array([1, 1.5, 2, 2.5, 3, 4, 6])
    found = np.array([neel_temperature(float(one)) for one in u])
    print("U, the Neel temperature, its error", np.c_[u, found].round(4), sep="\n")
    axes.errorbar(u, found[:, 0], found[:, 1], fmt="o-", label="DMFT")
    strong = np.linspace(2, 6)
    axes.plot(strong, 1 / (4 * strong), "--", label="D² / 4U")
    axes.set(xlabel="U / D", ylabel="Néel temperature / D", ylim=0)
    axes.legend()


def hund(axes: Any) -> None:
    """The rate is −Im Σ at ω = 0, from a parabola through the first three frequencies."""
    found = sgs.dmft(JOBS / "hund.toml")
    weights = np.array([15, -10, 3]) / 8
    greens = [point.greens_function for point in found.points]
    rates = [-weights @ g.self_energy_im[:3] for g in greens]
    first, errors = [-g.self_energy_im[0] for g in greens], [g.self_energy_error[0] for g in greens]
    print("T, the rate, its error", np.c_[found.temperature, rates, errors].round(4), sep="\n")
    axes.errorbar(found.temperature, first, errors, fmt="s-", label="−Im Σ(iπT)")
    axes.errorbar(found.temperature, rates, weights[0] * np.array(errors), fmt="o-", label="−Im Σ(0)")
    axes.set(xlabel="T / D", xlim=0)
    axes.legend()


if __name__ == "__main__":
    warnings.simplefilter("ignore", sgs.SolverWarning)
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    for draw in (kondo, neel, hund):
        figure, axes = plt.subplots(figsize=(4, 3), layout="constrained")
        draw(axes)
        figure.savefig(folder / f"temperature-{draw.__name__}.svg", metadata={"Date": None, "Creator": None})
