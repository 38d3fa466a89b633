"""Solves a base case and its scenarios."""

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
from linoplan.planning.whatif.results_file import TAKEN
from linoplan.planning.whatif.scenario_results import Sweep, load_sweep
from linoplan.planning.whatif.scenarios import Scenarios, apply_scenarios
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
    """Solve a case, under the name "base", and each of its scenarios.

    scenarios: as for `apply_scenarios`.
    output: a NetCDF file to write. With it, an interrupted sweep resumes, and a scenario whose
        inputs have not changed since the file was written is not solved again.
    workers: how many processes to use; by default, one for each core.
    scheduler: the address of a Dask scheduler, to use its workers instead.
    progress: called with how many scenarios are done, and how many there are.
    rules: your own, as for `solve`. Results are reused only if they come from an unchanged file.

    If `output` cannot be written in the end, the error names a file that holds the results.
    The other options are those of `solve`; `time_limit` is for each scenario.
    """
    with using_language(language, getattr(case, "attrs", None)), ExitStack() as stack:
        options = Options.of(ranking, order, tolerance, method, time_limit)
        if workers is not None and (workers < 1 or scheduler):
            raise bad_input(
                "workers",
                tr("{value} cannot be used", value=workers),
                tr("Give 1 or more, and no scheduler."),
            )
        own = OwnRules.of(rules)
        store = Checkpoints(check_writable(output)) if output else None
        local = None if scheduler else stack.enter_context(local_workers(workers or cores()))
        if local and not (store and store.may_resume):
            local.expect(1)  # it loads the solver while the scenarios are checked
        case = checked(case, own.inputs).dataset if own else case
        cases = _cases(case, scenarios, max_flows)
        if own:  # a fault in them is the whole sweep's
            _refuse_taken_names(Extensible(cases[BASE], max_flows, own)._snapshot())
        code = code_version()
        keys = {name: fingerprint(changed, options, own, code) for name, changed in cases.items()}
        known = _finished_before(set(keys.values()), output, store)
        todo = {key: cases[name] for name, key in keys.items() if key not in known}

        def finish(key: str = "", outcome: Outcome | None = None) -> None:
            if outcome:
                known[key] = outcome
                if store and outcome.is_final:
                    _checkpoint(store, key, outcome)
            if progress:
                progress(sum(key in known for key in keys.values()), len(keys))

        finish()
        if todo:
            pool = local or stack.enter_context(cluster_workers(str(scheduler)))
            base = Job(cases[BASE], options, max_flows, own)
            for key, outcome in _solved(pool, keys[BASE], base, todo):
                finish(key, outcome)
        stack.close()

        result = Sweep(cases, {name: known[key] for name, key in keys.items()}, keys, own)
        if output and store:
            save_or_keep(result.save, output)
            store.remove()
        return result


def _solved(
    pool: Workers, base_key: str, base: Job, todo: Mapping[str, xr.Dataset]
) -> Iterator[tuple[str, Outcome]]:
    """The outcome of each case to do, by its key, as they finish."""
    start = None
    # Also when resuming, so that every scenario starts from the same basis.
    if base.options.can_start_warm(checked(base.case)):
        pool.expect(len(todo.keys() - {base_key}))  # they load the solver meanwhile
        ((_, (outcome, start)),) = pool.run({base_key: replace(base, gives_start=True)})
        if base_key in todo:
            yield base_key, outcome
        todo = {key: case for key, case in todo.items() if key != base_key}
    jobs = {key: replace(base, case=case, start=start) for key, case in todo.items()}
    for key, (outcome, _) in pool.run(jobs):
        yield key, outcome


def _checkpoint(store: Checkpoints, key: str, outcome: Outcome) -> None:
    """The outcome is safe in memory, so a failure here is no reason to stop."""
    try:
        store.write(key, outcome)
    except InputError as error:
        message = tr("{error} The sweep goes on, but could not be resumed.", error=error)
        warnings.warn(message, LinoplanWarning, stacklevel=4)


def _cases(case: xr.Dataset, scenarios: Scenarios, max_flows: int) -> dict[str, xr.Dataset]:
    changed = apply_scenarios(case, scenarios)
    if BASE in changed:
        raise bad_input(
            "scenario",
            tr("{name!r} is the name of the unchanged case", name=BASE),
            tr("Rename it."),
        )
    cases = {name: editable(dataset) for name, dataset in ({BASE: case} | changed).items()}
    for name, dataset in cases.items():
        check_size(checked(dataset, quiet=True), max_flows)
        if time_dim(dataset) != time_dim(case):
            problem = tr(
                "{name!r} is by {time}, and the base by {other}",
                name=name,
                time=time_dim(dataset),
                other=time_dim(case),
            )
            raise bad_input(
                "scenario", problem, tr("Solve it by itself, and compare the two plans.")
            )
    return cases


def _refuse_taken_names(model: Snapshot) -> None:
    """Of the user's results, and of the dimensions of all that a plan stores of the user's."""
    if not model.added:
        return
    grids = [result.coords for result in model.added.results.values()]
    grids += [model.columns[name].coords for name in model.added.variables]
    grids += [
        model.rows[name].coords for name in model.added.constraints if model.rows[name].sources
    ]
    names = {*model.added.results, *(dim for coords in grids for dim in dims_of(coords))}
    for name in sorted(names.intersection(TAKEN)):
        problem = tr("is a name that a sweep needs for itself")
        raise bad_input(name, problem, tr("Rename that result or dimension in your rules."))


def _finished_before(
    keys: set[str], output: FilePath | None, store: Checkpoints | None
) -> dict[str, Outcome]:
    known: dict[str, Outcome] = {}
    if output:
        with suppress(InputError):
            earlier = load_sweep(output)
            known = {
                key: earlier._outcomes[name]
                for name, key in earlier._fingerprints.items()
                if key in keys
            }
    for key in keys:
        if store and (outcome := store.read(key)):
            known[key] = outcome
    return {key: outcome for key, outcome in known.items() if outcome.is_final}
