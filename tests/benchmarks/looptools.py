"""Times dctsym beside LoopTools, and beside COLLIER on a tensor box and pentagon, at the same points and on one core.

    DCTSYM_LOOPTOOLS=liblooptools.so [DCTSYM_COLLIER=libcollier.so] python tests/benchmarks/looptools.py

The variables name shared libraries. A small C function loops over the points, so the peers pay nothing for Python;
CC names its compiler. The peers stop at ε⁰, and LoopTools gives no poles for the paper's pentagon.
"""

import ctypes
import itertools
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import cache, partial
from statistics import median

import numpy as np
from scan import one_core

import dctsym
from dctsym import pv

POINTS, ROUNDS = 2048, 7
SCALAR_ROUTINES = ("aputnocache_", "bputnocache_", "c0nocache_", "d0nocache_", "e0nocache_")
SOURCE = """
typedef void routine();
static double found[8000], poles[8000];

void looptools(routine *call, routine *forget, long points, long width, double *x, double *first) {
    for (double *end = x + points * width; x < end; x += width) {
        call(found, x, x + 1, x + 2, x + 3, x + 4, x + 5, x + 6, x + 7, x + 8, x + 9, x + 10, x + 11, x + 12, x + 13,
             x + 14);
        *first++ = found[0], *first++ = found[1];
        if (forget) forget();
    }
}

void collier(routine *call, int rank, long points, long width, double *x, double *first) {
    for (double *end = x + points * 2 * width; x < end; x += 2 * width) {
        if (width == 10)
            call(found, poles, x, x + 2, x + 4, x + 6, x + 8, x + 10, x + 12, x + 14, x + 16, x + 18, &rank,
                 0L, 0L, 0L);
        else
            call(found, poles, x, x + 2, x + 4, x + 6, x + 8, x + 10, x + 12, x + 14, x + 16, x + 18, x + 20, x + 22,
                 x + 24, x + 26, x + 28, &rank, 0L, 0L, 0L);
        *first++ = found[0], *first++ = found[1];
    }
}
"""


def available():
    return bool(os.environ.get("DCTSYM_LOOPTOOLS"))


@contextmanager
def _quiet(library):
    """The peers print banners and warnings."""
    sys.stdout.flush()
    saved = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        library._gfortran_flush_i4(None)
        os.dup2(saved, 1)
        os.close(saved)


@cache
def _loops():
    with tempfile.TemporaryDirectory() as folder:
        command = [
            os.environ.get("CC", "cc"),
            "-std=c11",
            "-O2",
            "-shared",
            "-fPIC",
            "-xc",
            "-",
            "-o",
            f"{folder}/loops.so",
        ]
        subprocess.run(command, input=SOURCE, text=True, check=True)
        return ctypes.CDLL(f"{folder}/loops.so")


@cache
def _looptools():
    library = ctypes.CDLL(os.environ["DCTSYM_LOOPTOOLS"])
    with _quiet(library):
        library.ltini_()
        library.setlambda_(ctypes.byref(ctypes.c_double(0)))  # dimensional regularization, not a photon mass
    return library


@cache
def _collier():
    library = ctypes.CDLL(os.environ["DCTSYM_COLLIER"])
    legs = rank = ctypes.byref(ctypes.c_int(5))
    with _quiet(library):  # an empty name of a folder means no files
        getattr(library, "__collier_init_MOD_init_cll")(legs, rank, b"", None, ctypes.c_size_t(0))
    return library


def _timed(library, loop, *arguments):
    """CPU seconds, and the first coefficient at each point."""
    first = np.empty(POINTS, complex)
    with _quiet(library):
        start = time.process_time()
        loop(*arguments, first.ctypes)
        return time.process_time() - start, first


def _table(columns, kind):
    return np.ascontiguousarray(np.transpose([np.broadcast_to(x, POINTS) for x in columns]), kind)


def run_looptools(name, columns, cached=False):
    library, table = _looptools(), _table(columns, float)
    routines = getattr(library, name), library.clearcache_ if cached else None
    return _timed(library, _loops().looptools, *routines, *map(ctypes.c_long, table.shape), table.ctypes)


def run_collier(letter, rank, columns):
    library, table = _collier(), _table(columns, complex)
    routine = getattr(library, f"__collier_coefs_MOD_{letter.lower()}_main_cll")
    return _timed(library, _loops().collier, routine, rank, *map(ctypes.c_long, table.shape), table.ctypes)


def arguments(lines, invariants, masses):
    """The legs, the invariants of neighbouring legs, and the masses, in the order of LoopTools, COLLIER and `pv`."""
    n = len(lines)
    pairs = (tuple(sorted((lines[i], lines[(i + step) % n]))) for step in range(1, n // 2 + 1) for i in range(n))
    return [invariants[pair] for pair in dict.fromkeys(pairs)] + [masses[i] for i in lines]


def scattering(random, legs, s=30):
    """(q_i − q_j)² for 2 → legs − 2 massless particles, flat in phase space (Kleiss, Stirling and Ellis's RAMBO)."""
    directions = random.normal(size=(3, legs - 2, POINTS))
    directions /= np.linalg.norm(directions, axis=0)
    energies = random.gamma(2, size=(legs - 2, POINTS))
    energy, momentum = energies.sum(axis=0), (energies * directions).sum(axis=1, keepdims=True)
    mass = np.sqrt(energy**2 - (momentum**2).sum(axis=0))
    along = (momentum * energies * directions).sum(axis=0)
    at_rest = [
        (energy * energies - along) / mass,
        *(energies * directions + momentum * (along / (energy + mass) - energies) / mass),
    ]
    beams = np.broadcast_to(np.array([[0.5, 0.5], [0, 0], [0, 0], [0.5, -0.5]])[..., None], (4, 2, POINTS))
    incoming = np.concatenate([beams, -np.array(at_rest) / mass], axis=1)
    found = {}
    for i, j in itertools.combinations(range(legs), 2):
        p = incoming[:, i:j].sum(axis=1)
        found[i, j] = 0 if j - i in (1, legs - 1) else s * (p[0] ** 2 - (p[1:] ** 2).sum(axis=0))
    return found


def pentagon(invariants, masses):
    """dctsym's and LoopTools' side of a family of 31 integrals."""
    values = {f"s{i}{j}": x for (i, j), x in invariants.items() if np.ndim(x)}
    entries = {(i, j): f"s{i}{j}" if np.ndim(x) else x for (i, j), x in invariants.items()}
    matrix = [[entries.get((min(i, j), max(i, j)), 0) for j in range(5)] for i in range(5)]
    family = dctsym.Family.from_invariants(masses, matrix)

    def theirs():
        subsets = (lines for n in range(1, 6) for lines in itertools.combinations(range(5), n))
        runs = [
            run_looptools(SCALAR_ROUTINES[len(lines) - 1], arguments(lines, invariants, masses)) for lines in subsets
        ]
        return sum(seconds for seconds, _ in runs), runs[-1][1]

    return lambda: family.scan(values, order=10, progress=False), theirs


def jobs():
    """For each job its name, the peer's, and the two sides."""
    random = np.random.default_rng(7)
    varied = {(0, 2): 751 / 23, (1, 3): -155 / 11, (2, 4): 85 / 12, (0, 3): 12271 / 759, (1, 4): -59689 / 3300}
    paper = {(0, 1): 0, (1, 2): 0, (2, 3): 1, (3, 4): 1, (0, 4): 1823191 / 3567300}
    paper |= {pair: s * random.uniform(0.99, 1.01, POINTS) for pair, s in varied.items()}
    yield "the paper's pentagon family to ε¹⁰", "LoopTools", *pentagon(paper, [1, 1, 1, 0, 1])
    yield (
        "a pentagon family with five masses to ε¹⁰",
        "LoopTools",
        *pentagon(scattering(random, 5), [1, 2, 0.5, 1.5, 3]),
    )
    box = arguments(range(4), scattering(random, 4), [1, 2, 0.5, 1.5])
    name = "a box with four masses to rank 4"
    yield name, "LoopTools", partial(tensors, "D", 4, box), lambda: run_looptools("dput_", box, cached=True)
    if os.environ.get("DCTSYM_COLLIER"):
        yield name, "COLLIER", partial(tensors, "D", 4, box), partial(run_collier, "D", 4, box)
        given = "E", 5, arguments(range(5), scattering(random, 5), [1, 2, 0.5, 1.5, 3])
        yield "a pentagon with five masses to rank 5", "COLLIER", partial(tensors, *given), partial(run_collier, *given)


def tensors(letter, rank, columns):
    """All coefficients are computed, and the scalar one is returned."""
    return pv.coefficients(letter, *columns, rank=rank, progress=False)[f"{letter}0"]


HEADER = ["each point of", "dctsym", "peer, to ε⁰", "ratio", "rescued", "median difference"]


def rows():
    """The two sides alternate, because a shared machine's speed drifts."""
    for name, peer, ours, theirs in jobs():
        times = []
        with one_core():
            for _ in range(1 + ROUNDS):
                start = time.process_time()
                scan = ours()
                own, (other, values) = time.process_time() - start, theirs()
                times.append((own / POINTS * 1e6, other / POINTS * 1e6, own / other))
        own, other, ratio = map(median, zip(*times[1:]))
        difference = "" if scan.coefficient(-1).any() else f"{np.median(abs(scan.coefficient(0) / values - 1)):.0e}"
        yield name, f"{own:.0f} µs", f"{peer} {other:.0f} µs", f"{ratio:.2f}", f"{scan.rescued.mean():.0%}", difference


if __name__ == "__main__":
    for row in (HEADER, ["---"] * len(HEADER), *rows()):
        print(f"| {' | '.join(row)} |")
