"""The rules that a user passes as `rules=`: a function, or a Python file that defines one."""

from __future__ import annotations

import hashlib
import inspect
import os
import sys
import sysconfig
import traceback
import types
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from linoplan.case.schema import CORE_DIMS, Input
from linoplan.errors import InputError, LinoplanError, bad_input, placed
from linoplan.io.atomic import existing_file, unreadable
from linoplan.io.released_names import may_be_declared
from linoplan.model.rules import INPUTS, LABELLED_DIMS
from linoplan.text.language import tr

Rules = Callable[[Any, Any], object] | str | os.PathLike[str]


class OwnRules:
    """A user's rules, ready to be run or sent to a worker.

    A file is read once, so that workers need no disk, and every scenario gets the same rules.
    `fingerprint` is the same for two sets of rules only if they are sure to do the same.
    """

    def __init__(self, rules: Rules) -> None:
        self._source: bytes | None = None
        if callable(rules):
            self.function = rules
            functions = [layer for layer in _layers(rules) if inspect.isfunction(layer)]
            self._file = functions[-1].__code__.co_filename if functions else ""
            # What a function reads from around it cannot be known, so its results are not reused.
            self.fingerprint = uuid.uuid4().hex
        elif isinstance(rules, str | os.PathLike):
            self._file = os.fspath(rules)
            try:
                self._source = existing_file(rules).read_bytes()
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
        """The function that adds the rules. A file is run on first use, to define it."""
        module = types.ModuleType(f"linoplan_rules_{self.fingerprint[:12]}")
        module.__file__ = self._file
        sys.modules[module.__name__] = module  # dataclasses and pickle look their module up
        with self._errors_placed_in_rules():
            exec(compile(self._source or b"", self._file, "exec", dont_inherit=True), vars(module))
        function = getattr(module, "add_rules", None)
        if not callable(function):
            fix = tr("Define it: def add_rules(problem, case).")
            raise bad_input("", tr("has no function add_rules"), fix, self._file)
        return function  # type: ignore[no-any-return]

    @cached_property
    def inputs(self) -> list[Input]:
        """The inputs in the list `INPUTS` beside the function, or on the object it belongs to."""
        inputs = [item for item in _declared_inputs(self.function) if isinstance(item, Input)]
        always_ours = [name for name, variable in INPUTS.items() if not may_be_declared(variable)]
        taken = {*always_ours, *CORE_DIMS, *LABELLED_DIMS}
        for declared in inputs:
            taken.update(declared.dims, [declared.names])
        for declared in inputs:
            if declared.name in taken:
                fix = tr("Give your input another name.")
                raise bad_input(declared.name, tr("is taken"), fix, self._file)
        return inputs

    def add_to(self, problem: Any) -> None:
        function = self.function
        with self._errors_placed_in_rules():
            function(problem, problem.case)

    @contextmanager
    def _errors_placed_in_rules(self) -> Iterator[None]:
        """Turn an error of the user's code into an `InputError` that names its file and line."""
        try:
            yield
        except InputError as error:
            raise placed(error, self._place_of(error)) from error
        except (LinoplanError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            message = getattr(error, "msg", error)
            problem = f"{type(error).__name__}: {message}".rstrip(".")
            fix = tr("Mend your rules there.")
            raise bad_input("", problem, fix, self._place_of(error)) from error

    def _place_of(self, error: BaseException) -> str:
        """The last line of the rules' file that led to the error."""
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == self._file]
        if isinstance(error, SyntaxError) and error.filename == self._file:
            lines.append(error.lineno)
        if not lines:
            return self._file
        return tr("{file}, line {line}", file=Path(self._file), line=lines[-1])

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        state.pop("function", None)
        state.pop("inputs", None)
        if self._source is None:
            state["pickled"] = self._pickled_function()
        return state

    def _pickled_function(self) -> bytes:
        """The function with its code and inputs, since a worker may fail to import its module."""
        import cloudpickle

        names = {layer.__module__ for layer in _layers(self.function) if _is_code(layer)}
        names -= cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names if _can_be_sent(name)]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps((self.function, self.inputs)))
        except Exception as error:
            problem = tr("cannot be sent to a worker ({error})", error=error)
            fix = tr("Put the rules in a file, and give its path.")
            raise bad_input("rules", problem, fix) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def __setstate__(self, state: dict[str, Any]) -> None:
        import cloudpickle

        if "pickled" in state:
            state["function"], state["inputs"] = cloudpickle.loads(state.pop("pickled"))
        vars(self).update(state)


def _layers(rules: Any) -> list[Any]:
    """A callable and all that it wraps, from the outside in to the function that is run.

    For `partial(policy.add_rules, cap=5)` they are the partial, `policy`, its class, and the
    function `add_rules`.
    """
    if isinstance(rules, partial):
        return [rules, *_layers(rules.func)]
    if inspect.ismethod(rules):
        return [rules.__self__, type(rules.__self__), *_layers(rules.__func__)]
    wrapped = getattr(rules, "__dict__", {}).get("__wrapped__")
    if wrapped is not None:
        return [rules, *_layers(wrapped)]
    if callable(rules) and inspect.isfunction(type(rules).__call__):
        return [rules, type(rules), *_layers(type(rules).__call__)]
    return [rules]


def _is_code(layer: Any) -> bool:
    return inspect.isfunction(layer) or inspect.isclass(layer)


def _can_be_sent(module: str) -> bool:
    """Whether a module is loaded and is not one of Python's own, which cannot be sent by value."""
    if module not in sys.modules:
        return False
    file = getattr(sys.modules[module], "__file__", None)
    lies_with_python = file is None or Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    has_standard_name = module.partition(".")[0] in sys.stdlib_module_names
    return not (lies_with_python and has_standard_name)


def _declared_inputs(rules: Any) -> Any:
    """`INPUTS` as an attribute, or else in the module of the innermost code that has one."""
    layers = _layers(rules)
    candidates = [getattr(layer, "INPUTS", None) for layer in layers]
    for layer in reversed(layers):
        if inspect.isfunction(layer):
            candidates.append(layer.__globals__.get("INPUTS"))
        elif inspect.isclass(layer):
            candidates.append(getattr(sys.modules.get(layer.__module__), "INPUTS", None))
    for candidate in candidates:
        if type(candidate) in (list, tuple):
            return candidate
    return ()
