"""What is to be computed: the requests of a file, as the options of the command change them."""

import argparse
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import sympy

from dctsym.cli.tasks import Task
from dctsym.errors import InputError, warn
from dctsym.family import Family
from dctsym.formats.entries import located
from dctsym.formats.job import Job, Missing, Request
from dctsym.front.routes import default_digits
from dctsym.kinematics import Kinematics, Powers
from dctsym.kinematics.options import Options

_DEFAULTS = {"order": 0, "digits": None, "dimension": 4, "normalization": "standard", "mu_squared": 1}
_DEFAULTS |= {"certified": False, "sheet": None, "numerator": None, "method": "dct"}
_DOUBLE_DIGITS = 10  # of a scan at one loop or with X
_SLOW_DIGITS = 14  # a file that asks for more of an integral over branch parameters gets a warning about the time


def plan(arguments: argparse.Namespace, job: Job, family: Family, has_X: bool = False) -> list[Task]:
    """An integral that is asked for twice in one dimension gets the higher order and digits.

    `has_X` says that a table gives branch parameters.
    """
    check_unread(arguments, job)
    is_fixed_branch = family.kinematics.is_fixed_branch or has_X
    digits = default_digits(family.kinematics)
    if is_fixed_branch:
        digits = _DOUBLE_DIGITS if arguments.double else Options().digits
    wanted: dict[tuple[Powers, Any], Task] = {}
    for request in job.requests_at(arguments.set):
        integrals = _integrals(arguments, request, family.kinematics, has_X)
        task = task_for(arguments, request, digits)
        if is_fixed_branch:
            task = replace(task, goal_place="")
        for powers in integrals:
            former = wanted.setdefault(key := (powers, task.options.dimension), task)
            best = max(former, task, key=lambda x: x.options.digits)
            order = max(former.options.order, task.options.order)
            wanted[key] = replace(best, options=replace(best.options, order=order))
    _check_signs(job, family.kinematics, [powers for powers, _ in wanted])
    groups: dict[Task, list[Powers]] = {}
    for (powers, _), task in wanted.items():
        groups.setdefault(task, []).append(powers)
    return [replace(task, integrals=tuple(integrals)) for task, integrals in groups.items()]


def check_unread(arguments: argparse.Namespace, job: Job) -> None:
    if job.unread and not arguments.ignore_unread:
        raise InputError(
            f"the script loads or runs code that might change what it asks for: {job.unread[0]}; put that file below "
            "the working directory or the script's folder, or pass --ignore-unread if it changes nothing"
        )


def announce(tasks: list[Task]) -> None:
    for task in [task for task in tasks if task.goal_place and task.options.digits > _SLOW_DIGITS][:1]:
        warn(f"{task.goal_place} asks for {task.options.digits} digits, which can take long; --digits 8 is quicker")


def _integrals(arguments: argparse.Namespace, request: Request, kinematics: Kinematics, has_X: bool) -> list[Powers]:
    if arguments.all or arguments.top:
        top = None if arguments.top is None else kinematics.read_powers(arguments.top)
        is_fixed_branch_scan = has_X or (arguments.double and kinematics.is_fixed_branch)
        return kinematics.corners(with_linear=not is_fixed_branch_scan, top=top)
    if arguments.powers:
        return [kinematics.read_powers(powers) for powers in arguments.powers]
    if isinstance(request.integrals, Missing):
        raise InputError(request.integrals.message)
    if request.warning:
        warn(request.warning)
    return list(request.integrals or [kinematics.read_powers(None)])


def task_for(arguments: argparse.Namespace, request: Request, digits: int) -> Task:
    """The task, as yet without integrals. `digits` holds if neither the file nor the command line names any."""
    settings: dict[str, Any] = {**_DEFAULTS, "digits": digits, **request.options}
    if arguments.double:
        settings["digits"] = digits
    settings |= {key: value for key in _DEFAULTS if (value := getattr(arguments, key)) is not None}
    if missing := [key for key in ("dimension", "order", "digits", "numerator") if isinstance(settings[key], Missing)]:
        raise InputError(settings[missing[0]].message + "".join(f", and also --{key}" for key in missing[1:]))
    numerator, method = settings.pop("numerator"), settings.pop("method")
    for key in request.options.keys() & settings.keys():
        if getattr(arguments, key) is None:
            with located(lambda: request.place):
                Options.read(**{key: settings[key]})
    options = Options.read(**settings)
    if arguments.double and (method != "dct" or options.certified):
        raise InputError("--double goes with no other method, and no certified result")
    if request.fixed and arguments.dimension is None and (options.normalization, options.mu_squared) != ("standard", 1):
        raise InputError(
            f"{request.place} asks for the value at a numerical eps, which is given in the standard normalization "
            "with mu^2 = 1 only; for a series, pass --dimension"
        )
    goal = request.options.get("digits")
    if arguments.double and arguments.digits is None and isinstance(goal, int) and goal > digits:
        warn(f"{request.place} asks for {goal} digits, but --double holds {digits}")
    if request.fixed and goal is None and arguments.digits is None:
        warn(f"{request.place} has no precision goal, so {digits} digits are computed; --digits asks for others")
    has_goal = "digits" in request.options and arguments.digits is None and not arguments.double
    if isinstance(request.prefactor, Missing):
        raise InputError(request.prefactor.message)
    if request.prefactor and arguments.double:
        raise InputError(f"{request.prefactor.place}: --double takes no prefactor; leave --double out")
    return Task((), options, numerator, method, request.prefactor, request.place if has_goal else "")


def _check_signs(job: Job, kinematics: Kinematics, integrals: list[Powers]) -> None:
    job.check_signs(integrals)
    for powers in integrals:
        lines = kinematics.linear_denominators(powers)
        if lines and any(factor < 0 < power for factor, power in zip(kinematics.factors, powers)):
            warn(
                f"the linear line {lines[0] + 1} keeps its +i0, though lines m^2 - l^2 get -i0; for -i0, write the "
                "line with the opposite sign, and multiply by (-1)^power"
            )
            return


def spare_values(job: Job, family: Family, tasks: list[Task], given: Collection[str] = ()) -> Mapping[str, int]:
    """Values for the symbols on which no integral depends. Every other must be set, or among those `given`."""
    kinematics = family.kinematics
    needed: set[sympy.Symbol] = set()
    for powers in {powers for task in tasks for powers in task.integrals}:
        if lines := [line for line, power in enumerate(powers) if power]:
            part = kinematics.restricted(lines) if len(lines) < len(powers) else kinematics
            needed.update(part.symbols, part.linear_symbols)
        if min(powers) < 0 and kinematics.routing:
            needed.update(kinematics.routing.products.free_symbols & set(kinematics.symbols))
    if any(task.numerator is not None for task in tasks):
        needed.update(kinematics.symbols)
    for prefactor in filter(None, (task.prefactor for task in tasks)):
        needed.update(prefactor.expression.free_symbols & kinematics.known_symbols)
    if names := sorted({symbol.name for symbol in needed} - set(given)):
        cause = next((f", since {job.gaps[name]}" for name in names if name in job.gaps), "")
        way = f"a column or --set {names[0]}=VALUE" if given else f"it as in --set {names[0]}=VALUE"
        raise InputError(f"no value for {', '.join(names)}{cause}; give {way}")
    return {symbol.name: 1 for symbol in kinematics.symbols if symbol not in needed and symbol.name not in given}
