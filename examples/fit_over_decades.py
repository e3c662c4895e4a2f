"""Fit an electrical circuit, in SI units, to its impedance. Each part is known only to decades."""

import numpy as np

import fastde

FREQUENCIES = np.geomspace(1, 1e7, 50)  # in Hz


def impedance(p):
    omega = 2j * np.pi * FREQUENCIES
    return p["series"] + omega * p["inductance"] + 1 / (1 / p["leak"] + omega * p["capacitance"])


truth = {"series": 12.0, "leak": 4.7e5, "capacitance": 2.2e-8, "inductance": 3.3e-6}
measured = impedance(truth) * np.random.default_rng(0).normal(1, 0.002, len(FREQUENCIES))


def loss(params):
    return np.mean(np.abs(np.log(impedance(params) / measured)) ** 2)


bounds = {
    "series": fastde.Real(1e-3, 1e6, log=True),  # ohms
    "leak": fastde.Real(1, 1e12, log=True),  # ohms
    "capacitance": fastde.Real(1e-15, 1e-2, log=True),  # farads
    "inductance": fastde.Real(1e-12, 1, log=True),  # henries
}
result = fastde.minimize(loss, bounds, variant="auto", max_evals=5_000, seed=1)
print(", ".join(f"{name} {value:.2g}" for name, value in result.params.items()))
