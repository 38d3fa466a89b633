"""Solves a base case and its scenarios.

Each case is known by its *key*, the fingerprint of all that its result depends on. Two scenarios
with one key are solved once, and a key that an earlier run has finished is not solved again.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace

import xarray as xr

from linoplan.case.chosen_language import using_language
from linoplan.case.flows import check_size
from linoplan.case.schema import MAX_FLOWS
from linoplan.errors import InputError, LinoplanWarning, bad_input
from linoplan.io.atomic import FilePath, check_writable, save_or_keep
from linoplan.io.checks.checked_case import checked
from linoplan.io.checks.datasets import time_dim
from linoplan.io.checks.editing import editable
from linoplan.model.matching import dims_of
from linoplan.planning.extending.extension import Extensible
from linoplan.planning.extending.own_rules import OwnRules, Rules
from linoplan.planning.whatif.code_version import code_version
from linoplan.planning.whatif.jobs import Job, fingerprint
from linoplan.planning.whatif.outcome import Checkpoints, Outcome
from linoplan.planning.whatif.scenario_results import Sweep, load_sweep
from linoplan.planning.whatif.scenarios import Scenarios, apply_scenarios
from linoplan.planning.whatif.stacking import TAKEN
from linoplan.planning.whatif.workers import Workers, cluster_workers, local_workers
from linoplan.solver.methods.clock import cores
from linoplan.solver.options import Options
from linoplan.solver.snapshot import Snapshot
from linoplan.text.language import tr

BASE = "base"


def sweep(
    case: xr.Dataset,
    scenarios: Scenarios,
    output: FilePath | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    ranking: str | None = None,
    order: str | Sequence[str] | None = None,
    tolerance: float = 0.0,
    method: str = "auto",
    time_limit: float | None = None,
    max_flows: int = MAX_FLOWS,
    progress: Callable[[int, int], None] | None = None,
    rules: Rules | None = None,
    language: str | None = None,
) -> Sweep:
    """Solve a case, under the name "base", and each of its scenarios, side by side.

    Parameters
    ----------
    case : xarray.Dataset
        The base case.
    scenarios : path-like or dict
        As for `apply_scenarios`.
    output : str or path-like, optional
        A NetCDF file to write. With it, an interrupted sweep resumes, and a scenario whose inputs
        have not changed since the file was written is not solved again.
    workers : int, optional
        How many processes to use. By default there is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to use its workers instead.
    ranking, order, tolerance, method, max_flows, language
        As for `solve`.
    time_limit : float, optional
        As for `solve`, for each scenario.
    progress : callable, optional
        Called with how many scenarios are done, and how many there are.
    rules : callable or path-like, optional
        Your own rules, as for `solve`. Results are reused only if they come from an unchanged file.

    Returns
    -------
    Sweep
        Every scenario's outcome. One that has no plan has a status and a message that say why.

    Raises
    ------
    InputError
        If the case, a scenario or an option has a problem. Also if `output` cannot be written in
        the end, and the error then names a file that holds the results.

    Examples
    --------
    >>> import linoplan
    >>> scenarios = {"boom": [{"scale": "demand", "by": 1.1}]}
    >>> result = linoplan.sweep(linoplan.examples.pfin4(), scenarios, workers=1)
    >>> list(result)
    ['base', 'boom']
    >>> result.plan("boom").status
    'optimal'
    """
    with using_language(language, getattr(case, "attrs", None)):
        options = Options.of(ranking, order, tolerance, method, time_limit)
        _check_workers(workers, scheduler)
        own_rules = OwnRules.of(rules)
        checkpoints = Checkpoints(check_writable(output)) if output else None

        with ExitStack() as pools:
            pool = None
            if not scheduler:
                pool = pools.enter_context(local_workers(workers or cores()))
                if not (checkpoints and checkpoints.may_resume):
                    pool.expect(1)  # it loads the solver while the scenarios are checked

            cases = _all_cases(case, scenarios, max_flows, own_rules)
            code = code_version()
            keys = {name: fingerprint(cases[name], options, own_rules, code) for name in cases}
            outcomes = _finished_before(set(keys.values()), output, checkpoints)
            to_solve = {key: cases[name] for name, key in keys.items() if key not in outcomes}
            _report_progress(progress, keys, outcomes)

            if to_solve:
                pool = pool or pools.enter_context(cluster_workers(str(scheduler)))
                base_job = Job(cases[BASE], options, max_flows, own_rules)
                for key, outcome in _solve_all(pool, keys[BASE], base_job, to_solve):
                    outcomes[key] = outcome
                    _checkpoint(checkpoints, key, outcome)
                    _report_progress(progress, keys, outcomes)

        result = Sweep(cases, {name: outcomes[key] for name, key in keys.items()}, keys, own_rules)
        if output and checkpoints:
            save_or_keep(result.save, output)
            checkpoints.remove()
        return result


def _check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (workers < 1 or scheduler):
        problem = tr("{value} cannot be used", value=workers)
        raise bad_input("workers", problem, tr("Give 1 or more, and no scheduler."))


def _all_cases(
    base: xr.Dataset, scenarios: Scenarios, max_flows: int, rules: OwnRules | None
) -> dict[str, xr.Dataset]:
    """The base and each scenario's case, by name, and checked before any is solved."""
    if rules:
        base = checked(base, rules.inputs).dataset
    changed = apply_scenarios(base, scenarios)
    if BASE in changed:
        problem = tr("{name!r} is the name of the unchanged case", name=BASE)
        raise bad_input("scenario", problem, tr("Rename it."))

    cases = {name: editable(case) for name, case in {BASE: base, **changed}.items()}
    for name, case in cases.items():
        check_size(checked(case, quiet=True), max_flows)
        _check_same_time_dim(name, case, base)
    if rules:  # they are tried here, since a fault in them is the whole sweep's
        _refuse_taken_names(Extensible(cases[BASE], max_flows, rules)._snapshot())
    return cases


def _check_same_time_dim(name: str, case: xr.Dataset, base: xr.Dataset) -> None:
    if time_dim(case) != time_dim(base):
        problem = tr(
            "{name!r} is by {time}, and the base by {other}",
            name=name,
            time=time_dim(case),
            other=time_dim(base),
        )
        raise bad_input("scenario", problem, tr("Solve it by itself, and compare the two plans."))


def _refuse_taken_names(model: Snapshot) -> None:
    """Refuse a result or a dimension of the user's that has the name of one of the sweep's."""
    added = model.added
    if not added:
        return
    rules = [model.rows[name] for name in added.constraints]
    stored_coords = [result.coords for result in added.results.values()]
    stored_coords += [model.columns[name].coords for name in added.variables]
    stored_coords += [rule.coords for rule in rules if rule.sources]
    names = set(added.results)
    for coords in stored_coords:
        names.update(dims_of(coords))

    clashes = names.intersection(TAKEN)
    if clashes:
        problem = tr("is a name that a sweep needs for itself")
        raise bad_input(min(clashes), problem, tr("Rename that result or dimension in your rules."))


def _finished_before(
    keys: set[str], output: FilePath | None, checkpoints: Checkpoints | None
) -> dict[str, Outcome]:
    """The final outcomes of these keys that an earlier run left in its file or its checkpoints."""
    if not output or not checkpoints:
        return {}
    outcomes: dict[str, Outcome] = {}
    with suppress(InputError):  # there may be no such file yet
        earlier = load_sweep(output)
        outcomes = {
            key: earlier._outcomes[name]
            for name, key in earlier._fingerprints.items()
            if key in keys
        }
    for key in keys:
        outcome = checkpoints.read(key)
        if outcome:
            outcomes[key] = outcome
    return {key: outcome for key, outcome in outcomes.items() if outcome.is_final}


def _solve_all(
    pool: Workers, base_key: str, base_job: Job, cases: Mapping[str, xr.Dataset]
) -> Iterator[tuple[str, Outcome]]:
    """The key and outcome of each case, as they finish."""
    start = None
    # The base goes first even if it is finished, so that every scenario starts from its basis.
    if base_job.options.can_start_warm(checked(base_job.case)):
        others = {key: case for key, case in cases.items() if key != base_key}
        pool.expect(len(others))  # they load the solver meanwhile
        results = dict(pool.run({base_key: replace(base_job, gives_start=True)}))
        base_outcome, start = results[base_key]
        if base_key in cases:
            yield base_key, base_outcome
        cases = others
    jobs = {key: replace(base_job, case=case, start=start) for key, case in cases.items()}
    for key, (outcome, _) in pool.run(jobs):
        yield key, outcome


def _checkpoint(checkpoints: Checkpoints | None, key: str, outcome: Outcome) -> None:
    """Keep a final outcome on disk. It is safe in memory, so a failure is no reason to stop."""
    if not checkpoints or not outcome.is_final:
        return
    try:
        checkpoints.write(key, outcome)
    except InputError as error:
        message = tr("{error} The sweep goes on, but could not be resumed.", error=error)
        warnings.warn(message, LinoplanWarning, stacklevel=3)


def _report_progress(
    progress: Callable[[int, int], None] | None, keys: dict[str, str], outcomes: dict[str, Outcome]
) -> None:
    if progress:
        done = sum(key in outcomes for key in keys.values())
        progress(done, len(keys))
