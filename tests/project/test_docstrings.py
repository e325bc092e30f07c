"""Every public function and method can be used from its docstring alone."""

import doctest
import inspect
import re

import pytest

import pyvarbridge as pvb
from tests.support import python


def public_objects():
    for module in (pvb, pvb.results, pvb.datasets):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                yield value


def label(value):
    return f"{value.__module__.removeprefix('pyvarbridge.')}.{value.__qualname__}"


def own_members(cls):
    """The public methods and properties that this package defines for a class."""
    for base in cls.__mro__:
        if not base.__module__.startswith("pyvarbridge."):
            continue
        for name, member in vars(base).items():
            if not name.startswith("_"):
                yield member


def getter_of(member):
    return getattr(member, "fget", None) or getattr(member, "func", None)


FUNCTIONS = {label(one): one for one in public_objects() if inspect.isfunction(one)}
CLASSES = {label(one): one for one in public_objects() if inspect.isclass(one)}
MEMBERS = [member for cls in CLASSES.values() for member in own_members(cls)]
UNBOUND = [getattr(member, "__func__", member) for member in MEMBERS]
METHODS = {label(one): one for one in UNBOUND if inspect.isfunction(one)}
GETTERS = [getter_of(member) for member in MEMBERS]
PROPERTIES = {label(one): one for one in GETTERS if inspect.isfunction(one)}
CALLABLES = FUNCTIONS | METHODS
WITH_EXAMPLES = {
    name: value
    for name, value in (CALLABLES | CLASSES).items()
    if ">>>" in (value.__doc__ or "") and value is not pvb.from_r
}


def section(value, heading):
    """Return the text under a numpydoc heading, or nothing if there is none."""
    text = inspect.cleandoc(value.__doc__ or "")
    found = re.search(
        rf"^{heading}\n-+\n(.*?)(?=^[A-Z][\w ]+\n-+$|\Z)", text, re.M | re.S
    )
    return found[1] if found else ""


def described(value, *headings):
    """Return the names that have an entry, with a description, under the headings."""
    text = "".join(section(value, heading) for heading in headings)
    entries = re.findall(r"^(\S[^:\n]*?)(?: :.*)?\n +\S", text, re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", sorted(CALLABLES))
def test_parameters_and_the_result_are_described(name):
    function = CALLABLES[name]
    signature = inspect.signature(function)
    assert function.__doc__
    parameters = set(signature.parameters) - {"self", "cls"}
    assert parameters <= described(function, "Parameters")
    if signature.return_annotation is not None:
        assert section(function, "Returns")


@pytest.mark.parametrize("name", sorted(CLASSES))
def test_a_class_describes_its_own_fields(name):
    cls = CLASSES[name]
    assert not cls.__doc__.startswith(f"{cls.__name__}(")
    fields = {one for one in inspect.get_annotations(cls) if not one.startswith("_")}
    assert fields <= described(cls, "Parameters", "Attributes")


@pytest.mark.parametrize("name", sorted(PROPERTIES))
def test_a_property_is_described(name):
    assert PROPERTIES[name].__doc__


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_a_function_has_an_example(name):
    assert ">>>" in section(FUNCTIONS[name], "Examples")


# Examples that run R itself. The others run on whichever engine is there.
NEED_R = {"port", "read_rds", "write_rds", "crosscheck"}
SLOW = {"port", "reproduce"}


def marks_of(name):
    function = name.rpartition(".")[2]
    marks = [pytest.mark.r] if function in NEED_R else []
    if function in SLOW:
        marks.append(pytest.mark.slow)
    return marks


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=marks_of(name)) for name in sorted(WITH_EXAMPLES)]
)
def test_an_example_runs_and_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = WITH_EXAMPLES[name].__doc__
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    runner = doctest.DocTestRunner(
        optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    )
    output = []
    assert not runner.run(example, out=output.append).failed, "".join(output)


@pytest.mark.slow
@pytest.mark.r
def test_the_example_that_starts_an_r_of_its_own():
    """It runs in a child process, so that no other test shares that R."""
    script = (
        "import doctest, pyvarbridge as pvb; "
        "doctest.run_docstring_examples(pvb.from_r, {}); print('ran')"
    )
    assert python("-c", script).stdout.strip() == "ran"
