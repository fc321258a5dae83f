"""Which of the models that were given are sweeps, and of which simulator."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from simval_core.estimating.design import SWITCH
from simval_core.preparing import pooling
from simval_core.series import History, Model, plain_name
from simval_core.settings import Settings


def simulators(
    history: History, models: Sequence[Model], settings: Settings
) -> dict[str, list[Model]]:
    """By name, each simulator's parameter sets. Files that vary the same parameters are taken for
    rounds of one sweep, unless they are being compared as whole models.
    """
    kin: dict[str | frozenset[str], dict[str, list[Model]]] = {}
    for name, members in pooling.sweeps_among(_by_fixed_columns(history, models, settings)).items():
        same: str | frozenset[str] = frozenset(pooling.varying(members))
        # A later round may hold a parameter at the value that the first one found.
        same = next((key for key, own in kin.items() if _are_rounds(own, members)), same)
        sources = {sets[0].source for sets in kin.get(same, {}).values()}
        apart = settings.sweeps == "whole" or members[0].source in sources
        kin.setdefault(name if apart else same, {})[name] = members
    return {
        " + ".join(rounds): [model for members in rounds.values() for model in members]
        for rounds in kin.values()
    }


def _are_rounds(earlier: dict[str, list[Model]], members: list[Model]) -> bool:
    """Whether they have the same parameters, and one varies all that the other does."""
    first = next(iter(earlier.values()))
    one, other = set(pooling.varying(first)), set(pooling.varying(members))
    return set(first[0].parameters) == set(members[0].parameters) and (one <= other or other <= one)


def _by_fixed_columns(history: History, models: Sequence[Model], settings: Settings) -> list[Model]:
    """A comparison leaves runs with randomly drawn values in one model, as a hypercube's look.
    Here any variable that history lacks and no run changes is a parameter.
    """
    aliases = [name for names in settings.mapping.values() for name in names]
    compared = set(map(plain_name, [*history.variables, *history.cases.values(), *aliases]))
    files: dict[object, list[Model]] = {}
    for model in models:
        files.setdefault((model.source or model.name, model.variables), []).append(model)
    found: list[Model] = []
    swept = {name: value for model in models for name, value in model.parameters.items()}
    switches = {name for name, value in swept.items() if value in SWITCH}
    for members in files.values():
        first = members[0]
        fixed = [
            k
            for k, name in enumerate(first.variables)
            if first.named
            and plain_name(name) not in compared
            and name not in first.categories
            and all(_is_fixed(model, k) for model in members)
            and (name in swept or np.ptp(np.concatenate([m.values[:, 0, k] for m in members])) > 0)
        ]
        if not fixed or len(fixed) == len(first.variables):
            found += members
        else:
            found += [run for model in members for run in _split(model, fixed, switches)]
    return found


def _is_fixed(model: Model, k: int) -> bool:
    x = model.values[:, :, k]
    return bool(np.isfinite(x[:, 0]).all() and ((x == x[:, :1]) | np.isnan(x)).all())


def _split(model: Model, fixed: list[int], switches: set[str]) -> list[Model]:
    """A model for each run, all of the same name. `switches` are true or false in other files."""
    rest = [k for k in range(len(model.variables)) if k not in fixed]
    names, values = [model.variables[k] for k in fixed], model.values[:, :, rest]
    shared = dataclasses.replace(
        model, variables=tuple(model.variables[k] for k in rest), run_ids=()
    )
    return [
        dataclasses.replace(
            shared,
            values=values[run : run + 1],
            parameters={
                **model.parameters,
                **{
                    n: str(bool(v)).lower() if n in switches else v
                    for n, v in zip(names, own, strict=True)
                },
            },
        )
        for run, own in enumerate(model.values[:, 0, fixed].tolist())
    ]
