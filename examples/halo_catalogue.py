"""Places galaxies in dark-matter haloes, each of which has an NFW profile of its own."""

import numpy as np

import rvcore as rv

rng = np.random.default_rng(2024)

# Masses in solar masses, from a power law with a cut-off. Concentrations fall slowly with mass.
mass = rv.from_pdf(lambda m: m**-1.9 * np.exp(-m / 1e14), (1e12, 1e16)).sample(20_000, rng=rng)
typical = 9 * (mass / 1e12) ** -0.1
concentration = rv.lognormal(np.log(typical), 0.25).truncate(1, 40).sample(rng=rng)
virial_radius = 0.2 * (mass / 1e12) ** (1 / 3)  # Mpc

# One row for each galaxy, which names its halo.
host = np.repeat(np.arange(len(mass)), rv.poisson(mass / 1e12).sample(rng=rng))

# The mass in a shell at r virial radii. It is fitted once, for every concentration.
profile = rv.family(lambda r, c: r / (1 + c * r) ** 2, support=(0, 1), ranges=[(1, 40)])
radius = profile(concentration[host]).sample(rng=rng)

direction = rv.normal().sample((len(host), 3), rng=rng)
direction /= np.linalg.norm(direction, axis=1, keepdims=True)
offset = (radius * virial_radius[host])[:, None] * direction

if __name__ == "__main__":
    print(f"{len(host)} galaxies in {len(mass)} haloes")
    print(f"half lie within {np.median(radius):.2f} virial radii of their halo's centre")
