"""What the comparisons run in pySecDec's environment: `generate INTEGRAL`, or `integrate FOLDER`. Needs Linux."""

import json
import os
import sys
import time
from pathlib import Path

import pySecDec
import pySecDecContrib
from pySecDec.integral_interface import DistevalLibrary


def generate(text: str) -> None:
    """Write the package `integral` into the current folder. The text is the JSON that `build` makes."""
    case = json.loads(text)
    integral = pySecDec.LoopIntegralFromPropagators(
        [line.replace("^", "**") for line in case["propagators"]],
        case["loops"],
        case["legs"],
        powerlist=case["powers"],
        replacement_rules=list(case["products"].items()),
        dimensionality=f"{case['dimension']}-2*eps",
    )
    pySecDec.loop_package(
        "integral",
        integral,
        requested_orders=[0],
        contour_deformation=case["needs_contour"],
        decomposition_method="geometric",
        form_work_space="500M",  # FORM starts a sector anew each time that it runs out
        processes=1,
    )


def cpu_time() -> float:
    """Of this process and its running worker."""
    (worker,) = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    user, system = Path(f"/proc/{worker}/stat").read_text().rpartition(")")[2].split()[11:13]
    return time.process_time() + (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def integrate(folder: str) -> None:
    """Answer each line of settings on the standard input with the time and the coefficients of one integration."""
    worker = [os.path.join(pySecDecContrib.dirname, "bin", "pysecdec_cpuworker")]
    library = DistevalLibrary(f"{folder}/integral/disteval/integral.json", workers=[worker], verbose=False)
    for line in sys.stdin:
        start = cpu_time()
        terms = library(**json.loads(line), format="json")["sums"]["integral"]
        rows = [[int(k), value.real, value.imag, abs(error)] for (k,), (value, error) in sorted(terms.items())]
        print(json.dumps([cpu_time() - start, rows]), flush=True)
    library.close()


if __name__ == "__main__":
    {"generate": generate, "integrate": integrate}[sys.argv[1]](sys.argv[2])
