"""Plot how the error falls, from each result's history. It needs the extra `report`."""

import matplotlib.pyplot as plt

import fastde

problem = fastde.problems.cec2017(5, dim=30, instance=1)
for variant in ("lshade-epsin", "lsrtde", "auto"):
    evaluations, best = fastde.minimize(problem, variant=variant, seed=1).history.T
    plt.semilogy(evaluations, best - problem.optimum, label=variant)
plt.gca().set(title=problem.name, xlabel="evaluations", ylabel="error")
plt.legend()
plt.savefig("convergence.png")
print("wrote convergence.png")
