"""Random mass-action networks of any size, with their rate equations worked out independently."""

import numpy as np
from scipy.integrate import solve_ivp


class Network:
    """Conversions and exchanges between pairs. Counts are high and uniform, so a run follows the rate equations."""

    def __init__(self, species: int, reactions: int, seed: int = 0) -> None:
        random = np.random.default_rng(seed)
        self.names = [f"S{index}" for index in range(species)]
        self.start = random.integers(1000, 3000, species).astype(float)
        self.reactions = []
        while len(self.reactions) < reactions:
            order = 1 + len(self.reactions) % 2
            taken, made = random.choice(species, order, replace=False), random.choice(species, order)
            if sorted(taken) != sorted(made):
                self.reactions.append((taken, made, round(random.uniform(0.2, 1), 3) / 2000 ** (order - 1)))

    def model(self, boxes: int) -> dict:
        """With no boxes, it is well mixed."""

        def side(indices: np.ndarray) -> str:
            return " + ".join(self.names[index] for index in indices)

        domain, movement = ({"domain": {"shape": [boxes]}}, {"diffusion": 1}) if boxes else ({}, {})
        return {
            "name": "network",
            **domain,
            "species": {name: {**movement, "initial": int(self.start[i])} for i, name in enumerate(self.names)},
            "reactions": [{"equation": f"{side(a)} -> {side(b)}", "rate": float(k)} for a, b, k in self.reactions],
        }

    def slopes(self, _: float, counts: np.ndarray) -> np.ndarray:
        slopes = np.zeros(len(counts))
        for taken, made, rate in self.reactions:
            flux = rate * counts[taken].prod()
            np.subtract.at(slopes, taken, flux)
            np.add.at(slopes, made, flux)
        return slopes

    def counts_at(self, t: float) -> np.ndarray:
        return solve_ivp(self.slopes, (0, t), self.start, rtol=1e-10).y[:, -1]
