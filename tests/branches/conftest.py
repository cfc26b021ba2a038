import pytest

import dctsym


@pytest.fixture
def family():
    """Makes a two-loop family from momenta, masses and the products of p and q."""

    def make(momenta, masses, products):
        propagators = [f"({momentum})^2-({mass})^2" for momentum, mass in zip(momenta, masses)]
        return dctsym.Family(propagators, ["k", "l"], ["p", "q"], {"q^2": 0, "p*q": 0} | products)

    return make
