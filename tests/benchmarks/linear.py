"""CPU time of one-loop integrals with linear propagators, through ε²: the first call, and the best of three more."""

import time

from dctsym import Family

CASES = {
    "cusp with energies of both signs": (["l^2", "2*l*v - 1", "2*l*u + 2"], {"v^2": 1, "u^2": 1, "u*v": 2}),
    "massive collinear triangle above threshold": (
        ["l^2 - 1", "(l+p)^2 - 1", "l*v - 2"],
        {"p^2": 8, "v^2": 0, "p*v": 3},
    ),
    "massless light-cone box": (
        ["l^2", "(l+p)^2", "(l+p+u)^2", "l*v"],
        {"p^2": 0, "u^2": 0, "p*u": 1, "v^2": 0, "p*v": 3, "u*v": 1},
    ),
    "massive box with two linear lines above threshold": (
        ["l^2 - 2", "(l+p)^2 - 3", "2*l*v + 5", "2*l*u - 2"],
        {"p^2": 17, "v^2": 1, "u^2": 1, "u*v": "-3/2", "p*v": "17/4", "p*u": -5},
    ),
}


def seconds(family, digits):
    start = time.process_time()
    family.laurent(order=2, digits=digits, progress=False)
    return time.process_time() - start


if __name__ == "__main__":
    for name, (lines, products) in CASES.items():
        family = Family(lines, ["l"], ["p", "u", "v"], products)
        for digits in (16, 100):
            first, *others = (seconds(family, digits) for _ in range(4))
            print(f"{name}, {digits} digits: {first:.3f} s, then {min(others):.3f} s")
