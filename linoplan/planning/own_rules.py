"""The rules that a user names in a call: a function, or a Python file. They travel to workers."""

from __future__ import annotations

import hashlib
import os
import sys
import traceback
import types
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from linoplan.errors import InputError, LinoplanError, bad_input, placed
from linoplan.io.atomic import existing_file, unreadable
from linoplan.language import tr
from linoplan.model.rules import INPUTS, LABELLED_DIMS
from linoplan.schema import CORE_DIMS, Input

Rules = Callable[[Any, Any], object] | str | os.PathLike[str]


class OwnRules:
    """A file is read once, so that workers need no disk, and every scenario gets the same rules."""

    def __init__(self, rules: Rules) -> None:
        self._source: bytes | None = None
        if callable(rules):
            self.function = rules
            self._file = getattr(getattr(rules, "__code__", None), "co_filename", "")
            # What a function reads from around it cannot be known, so its results are not reused.
            self.fingerprint = uuid.uuid4().hex
        elif isinstance(rules, str | os.PathLike):
            try:
                self._file, self._source = os.fspath(rules), existing_file(rules).read_bytes()
            except OSError as error:
                raise unreadable(rules, error) from error
            self.fingerprint = hashlib.sha256(self._source).hexdigest()
        else:
            fix = tr("Give a function (problem, case), or the path of a Python file.")
            raise bad_input("rules", tr("a {name} holds no rules", name=type(rules).__name__), fix)

    @classmethod
    def of(cls, rules: Rules | OwnRules | None) -> OwnRules | None:
        return rules if rules is None or isinstance(rules, OwnRules) else cls(rules)

    @cached_property
    def function(self) -> Callable[[Any, Any], object]:
        module = types.ModuleType(f"linoplan_rules_{self.fingerprint[:12]}")
        module.__file__ = self._file
        sys.modules[module.__name__] = module  # dataclasses and pickle look their module up
        with self._blamed():
            exec(compile(self._source or b"", self._file, "exec", dont_inherit=True), vars(module))
        if not callable(function := getattr(module, "add_rules", None)):
            fix = tr("Define it: def add_rules(problem, case).")
            raise bad_input("", tr("has no function add_rules"), fix, self._file)
        return function  # type: ignore[no-any-return]

    @cached_property
    def inputs(self) -> list[Input]:
        """Those in the list `INPUTS` beside the function."""
        listed: Any = getattr(self.function, "__globals__", {}).get("INPUTS")
        found = [i for i in listed if isinstance(i, Input)] if type(listed) in (list, tuple) else []
        dims = {*CORE_DIMS, *LABELLED_DIMS, *(dim for i in found for dim in (*i.dims, i.names))}
        for given in found:
            if given.name in INPUTS or given.name in dims:
                raise bad_input(
                    given.name, tr("is taken"), tr("Give your input another name."), self._file
                )
        return found

    def add_to(self, problem: Any) -> None:
        function = self.function
        with self._blamed():
            function(problem, problem.case)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self._file]
            if isinstance(error, SyntaxError) and error.filename == self._file:
                lines.append(error.lineno)
            place = (
                tr("{file}, line {line}", file=Path(self._file), line=lines[-1])
                if lines
                else self._file
            )
            if isinstance(error, InputError):
                raise placed(error, place) from error
            if isinstance(error, LinoplanError | MemoryError):
                raise
            problem = f"{type(error).__name__}: {getattr(error, 'msg', error)}".rstrip(".")
            raise bad_input("", problem, tr("Mend your rules there."), place) from error

    def __getstate__(self) -> dict[str, Any]:
        import cloudpickle

        state = {k: v for k, v in vars(self).items() if k not in ("function", "inputs")}
        if self._source is not None:
            return state
        # By value, since a worker may not be able to import the function's module.
        home = sys.modules.get(getattr(self.function, "__module__", ""))
        if home:
            cloudpickle.register_pickle_by_value(home)
        try:
            return state | {"pickled": cloudpickle.dumps((self.function, self.inputs))}
        except Exception as error:
            fix = tr("Put the rules in a file, and give its path.")
            raise bad_input(
                "rules", tr("cannot be sent to a worker ({error})", error=error), fix
            ) from error
        finally:
            if home:
                cloudpickle.unregister_pickle_by_value(home)

    def __setstate__(self, state: dict[str, Any]) -> None:
        import cloudpickle

        if "pickled" in state:
            state["function"], state["inputs"] = cloudpickle.loads(state.pop("pickled"))
        vars(self).update(state)
