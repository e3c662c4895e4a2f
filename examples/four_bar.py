"""Find a four-bar linkage that passes six points, and draw it. It needs the extra `report`."""

import matplotlib.pyplot as plt
import numpy as np

import fastde

TARGETS = 20 + 1j * np.arange(20, 50, 5)


def joints(design, crank):
    """The crank's pivot and tip, the rocker's tip and pivot, and the coupler point."""
    ground, r2, r3, r4, along, across, x0, y0, tilt = design[:9]
    tip = r2 * np.exp(1j * crank)
    gap = ground - tip
    opening = np.arccos((r3**2 + abs(gap) ** 2 - r4**2) / (2 * r3 * abs(gap)))
    coupler = np.exp(1j * (np.angle(gap) + opening))
    local = [
        0 * tip,
        tip,
        tip + r3 * coupler,
        ground + 0 * tip,
        tip + (along + 1j * across) * coupler,
    ]
    return x0 + 1j * y0 + np.exp(1j * tilt) * np.array(local)


problem = fastde.problems.four_bar("six-points")
runs = (fastde.minimize(problem, variant="rusde", max_evals=100_000, seed=k) for k in range(10))
best = min(runs, key=lambda result: result.fun)

curve, pose = joints(best.x, np.linspace(0, 2 * np.pi, 400))[4], joints(best.x, best.x[11])
plt.plot(curve.real, curve.imag, label="coupler curve")
plt.fill(pose[[1, 2, 4]].real, pose[[1, 2, 4]].imag, color="0.88", label="coupler")
plt.plot(pose[:4].real, pose[:4].imag, "o-", color="0.25", label="links")
plt.plot(pose[[0, 3]].real, pose[[0, 3]].imag, "k^", markersize=11, label="fixed pivots")
plt.plot(TARGETS.real, TARGETS.imag, "rx", markersize=8, label="targets")
plt.gca().set(aspect="equal", title=f"Squared error {best.fun:.2g}")
plt.legend(loc="center left", bbox_to_anchor=(1, 0.5))
plt.savefig("four_bar.png", bbox_inches="tight")

miss = np.abs(joints(best.x, best.x[9:])[4] - TARGETS)
print(f"wrote four_bar.png; it misses no target by more than {miss.max():.2f}")
