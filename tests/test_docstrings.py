"""The public API is documented in NumPy style, and the docstrings' examples run."""

import ast
import doctest
import functools
import importlib
import inspect
import pkgutil
import re
import textwrap

import pytest

import linoplan
from linoplan import edit, errors, examples
from linoplan.planning.checking import CheckedCase
from linoplan.results.analysis.conflict import Conflict, Repair
from linoplan.results.report.explanation import Explanation

# A user gets these from linoplan and never makes one, so their constructors are not public.
RETURNED_CLASSES = (
    CheckedCase,
    linoplan.Comparison,
    Conflict,
    Explanation,
    linoplan.Plan,
    linoplan.Problem,
    Repair,
    linoplan.Roll,
    linoplan.Sweep,
)
MAIN_FUNCTIONS = ("build", "check", "compare", "load", "replan", "solve", "sweep")
SECTION_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.MULTILINE)


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("linoplan")


def public_members(owner):
    """The methods and properties that a class defines, or inherits from another of linoplan's."""
    for name, member in inspect.getmembers_static(owner):
        if isinstance(member, property):
            member = member.fget
        elif isinstance(member, functools.cached_property):
            member = member.func
        elif isinstance(member, classmethod | staticmethod):
            member = member.__func__
        if not name.startswith("_") and inspect.isfunction(member) and is_ours(member):
            yield name, member


def public_api():
    """Every public function, class, method and property, by name."""
    found = list(RETURNED_CLASSES)
    for module in (linoplan, edit, examples):
        found += [getattr(module, name) for name in module.__all__]
    found += [
        thing
        for name, thing in vars(errors).items()
        if not name.startswith("_") and getattr(thing, "__module__", "") == errors.__name__
    ]
    api = {thing.__name__: thing for thing in found if callable(thing)}
    for owner in filter(inspect.isclass, found):
        for name, member in public_members(owner):
            api[f"{owner.__name__}.{name}"] = member
    return api


def docstring_examples():
    """The examples of every docstring in the package."""
    found = []
    for module in pkgutil.walk_packages(linoplan.__path__, "linoplan."):
        if not module.name.endswith("__main__"):
            found += doctest.DocTestFinder().find(importlib.import_module(module.name), globs={})
    found += doctest.DocTestFinder(recurse=False).find(linoplan, globs={})
    return [test for test in found if test.examples]


API = public_api()
EXAMPLES = docstring_examples()


def sections(thing):
    """The text under each heading of a NumPy docstring."""
    _summary, *parts = SECTION_HEADING.split(inspect.cleandoc(thing.__doc__ or ""))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described_names(section):
    """The names in lines such as `above, below : float` that have a description under them."""
    names = set()
    for entry in re.findall(r"^(\S.*)\n +\S", section, re.MULTILINE):
        listed = entry.partition(":")[0]
        names.update(name.strip(" *\\") for name in listed.split(","))
    return names


def parameters(thing):
    if thing in RETURNED_CLASSES:
        return set()
    if inspect.isclass(thing) and not inspect.isfunction(thing.__init__):
        return set()  # an exception that takes what Python's own do
    names = inspect.signature(thing).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


def is_property(name):
    owner, _, member = name.rpartition(".")
    if not owner:
        return False
    return isinstance(
        inspect.getattr_static(API[owner], member), property | functools.cached_property
    )


def raises_an_error(function):
    source = ast.parse(textwrap.dedent(inspect.getsource(function)))
    return any(isinstance(node, ast.Raise) for node in ast.walk(source))


@pytest.mark.parametrize("name", API)
def test_a_public_name_has_a_numpy_docstring(name):
    thing = API[name]
    assert thing.__doc__, "no docstring"
    assert not thing.__doc__.startswith(f"{name}("), "only the docstring that dataclass makes"

    documented = sections(thing)
    described = described_names(documented.get("Parameters", ""))
    described |= described_names(documented.get("Other Parameters", ""))
    if inspect.isclass(thing):
        described |= described_names(documented.get("Attributes", ""))
        assert parameters(thing) <= described
        return
    assert described == parameters(thing)

    # A property is documented as an attribute is: its summary says what it gives.
    returns_something = inspect.signature(thing).return_annotation not in (None, "None")
    if returns_something and not is_property(name):
        assert documented.get("Returns", documented.get("Yields", "")).strip(), "no Returns"
    if raises_an_error(thing):
        assert documented.get("Raises", "").strip(), "no Raises"


@pytest.mark.parametrize("name", MAIN_FUNCTIONS)
def test_a_main_function_has_an_example(name):
    assert ">>>" in sections(API[name]).get("Examples", "")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_runs_in_an_empty_folder(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    report = []
    outcome = runner.run(example, out=report.append)
    assert not outcome.failed, "".join(report)
