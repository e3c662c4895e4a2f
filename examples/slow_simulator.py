"""Tune a slow simulator on every core. Stop it at any moment: run again, it goes on."""

import time

import fastde


def simulate(gains):
    """How badly a spring with this controller follows a step."""
    time.sleep(0.005)  # stands for the minutes that yours takes
    position = speed = penalty = 0.0
    for _ in range(500):
        force = gains[0] * (1 - position) - gains[1] * speed
        speed += 0.01 * (force - position)
        position += 0.01 * speed
        penalty += 0.01 * ((1 - position) ** 2 + 0.001 * force**2)
    return penalty


if __name__ == "__main__":
    result = fastde.minimize(
        simulate,
        [(0, 100), (0, 30)],
        variant="auto",
        max_evals=300,
        workers=-1,
        checkpoint="tuning.ckpt",
        progress=True,
        seed=1,
    )
    print(f"penalty {result.fun:.3f} with the gains {result.x.round(1)}")
