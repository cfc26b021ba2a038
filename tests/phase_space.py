"""Seeded four-momenta of scattering processes."""

import numpy as np


def scattering(masses, count, s=30, seed=1):
    """[point, leg, 4], all incoming: two massless beams, then a chain of two-body decays into these masses."""
    random = np.random.default_rng(seed)
    half = np.sqrt(s) / 2
    legs = [np.tile([half, 0, 0, sign * half], (count, 1)) for sign in (1, -1)]
    parent, M = legs[0] + legs[1], np.full(count, 2 * half)
    for index, mass in enumerate(masses[:-1]):
        least = sum(masses[index + 1 :])
        rest = least + (M - mass - least) * random.uniform(0.3, 0.8, count) * (index < len(masses) - 2)
        energy, direction = (M**2 + mass**2 - rest**2) / (2 * M), random.normal(size=(count, 3))
        q = direction * (np.sqrt(energy**2 - mass**2) / np.linalg.norm(direction, axis=1))[:, None]
        boosted = (parent[:, 0] * energy + (parent[:, 1:] * q).sum(axis=1)) / M
        child = np.column_stack([boosted, q + parent[:, 1:] * ((energy + boosted) / (parent[:, 0] + M))[:, None]])
        legs.append(-child)
        parent, M = parent - child, rest
    return np.stack([*legs, -parent], axis=1)
