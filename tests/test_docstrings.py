"""Each public name can be used from `help()` alone, and the examples there run."""

import doctest
import inspect
import pydoc
import re
from functools import cached_property
from typing import Annotated, get_origin

import pytest

import proxsvrg_cli
from proxsvrg_cli import Solver, kit
from proxsvrg_cli.datasets import Dataset
from proxsvrg_cli.results.curves import Curve
from proxsvrg_cli.support.code_checksums import PACKAGE

EXPORTED = {name: getattr(proxsvrg_cli, name) for name in proxsvrg_cli.__all__} | {
    f"kit.{name}": getattr(kit, name) for name in kit.__all__
}
RETURNED = {"Dataset": Dataset, "Curve": Curve}
ALIASES = [name for name, value in EXPORTED.items() if get_origin(value) is Annotated]
WRAPPERS = {property: "fget", cached_property: "func", staticmethod | classmethod: "__func__"}
MAIN = [
    "load_data", "Problem", "solve", "find_optimum", "run", "load_results", "Results", "Study",
    "prox_svrg", "ProxClassifier", "ProxRegressor", "Solver", "kit.Stochastic", "kit.Samples",
    "kit.compiled", "kit.lazy_vector", "kit.linked_vectors", "kit.prox_vector",
]  # fmt: skip


def is_ours(value):
    return value.__module__.startswith("proxsvrg_cli.")


def members(kind):
    """The public methods and properties that a class has from us, inherited ones too."""
    for name in dir(kind):
        value = inspect.getattr_static(kind, name)
        for wrapper, inside in WRAPPERS.items():
            value = getattr(value, inside) if isinstance(value, wrapper) else value
        if not name.startswith("_") and inspect.isfunction(value) and is_ours(value):
            yield name, value


def documented():
    for name, value in (EXPORTED | RETURNED).items():
        if name not in ALIASES:
            yield name, value
        if inspect.isclass(value):
            yield from ((f"{name}.{key}", member) for key, member in members(value))


DOCUMENTED = dict(documented())
WITH_EXAMPLES = [name for name, value in DOCUMENTED.items() if ">>>" in (value.__doc__ or "")]


def arguments(value):
    if inspect.ismodule(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return []
    if inspect.isclass(value) and issubclass(value, Solver):
        return list(value.model_fields)
    return [name for name in inspect.signature(value).parameters if name != "self"]


def entries(text):
    """The names that have an entry in a numpydoc section, as in `l1, l2 : float`."""
    heads = re.findall(r"(?m)^\**(\w+(?:, \w+)*)(?: : .*)?\n    \S", text)
    return {name for head in heads for name in head.split(", ")}


def shown_by_help(value):
    return pydoc.render_doc(value, renderer=pydoc.plaintext)


@pytest.mark.parametrize("name", DOCUMENTED)
def test_it_has_its_own_docstring_which_names_every_argument(name):
    value = DOCUMENTED[name]
    text = inspect.cleandoc(value.__doc__ or "")
    # Data classes and named tuples make one up from their fields.
    assert text and not (inspect.isclass(value) and text.startswith(f"{value.__name__}("))
    assert text.splitlines()[0] in shown_by_help(value)
    has_sections = re.search(r"(?m)^(Parameters|Attributes)\n-+$", text)
    named = entries(text) if has_sections else re.findall(r"\w+", text)
    assert not [argument for argument in arguments(value) if argument not in named]


@pytest.mark.parametrize("name", ALIASES)
def test_the_kits_help_describes_each_alias(name):
    assert name.removeprefix("kit.") in entries(kit.__doc__)


def test_the_attributes_of_instances_are_described_too():
    data = proxsvrg_cli.load_data("breast-cancer")
    problem = proxsvrg_cli.Problem(data.data, data.labels)
    samples = kit.Samples(problem, None)
    models = [proxsvrg_cli.ProxClassifier(), proxsvrg_cli.ProxRegressor()]
    fitted = [model.fit(data.data, data.labels) for model in models]
    for instance in (problem, samples, kit.Stepper(problem, 0.1, samples), *fitted):
        kind = type(instance)
        described = entries(inspect.getdoc(kind)) | dict(members(kind)).keys()
        assert {name for name in vars(instance) if not name.startswith("_")} <= described


def test_the_main_names_have_examples_and_no_example_is_left_out():
    assert set(MAIN) <= set(WITH_EXAMPLES)
    in_source = sum(path.read_text("utf-8").count(">>> ") for path in PACKAGE.rglob("*.py"))
    texts = {DOCUMENTED[name].__doc__ for name in WITH_EXAMPLES}
    assert sum(text.count(">>> ") for text in texts) == in_source


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_its_examples_run(name, tmp_path, monkeypatch, blank_figures, caplog):
    """Each starts with no names, so it must show its own imports."""
    monkeypatch.chdir(tmp_path)
    text, report = DOCUMENTED[name].__doc__, []
    examples = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    assert outcome.attempted and not outcome.failed, "".join(report)
    assert not [record.message for record in caplog.records if record.name == "proxsvrg"]
