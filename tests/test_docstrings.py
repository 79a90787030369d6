"""Every public function, class and method describes its arguments, and its examples are true."""

import doctest
import inspect
from functools import cached_property
from importlib import import_module

import jax
import pytest

import jaxfou
from jaxfou._docstrings import described_arguments, shares_arguments

MODULES = [
    "jaxfou",
    *(f"jaxfou.{name}" for name in ["core", "plots", "datasets", "sktime", "numpyro"]),
]
# Users never call these constructors: the functions that make the results do, or Python does.
NOT_CONSTRUCTED = (jaxfou.FitResult, jaxfou.JointResult, jaxfou.StudyResult, Exception, int)
# The methods of a process are how the engines read it, and are no part of the interface.
PROCESSES = (jaxfou.FOU, jaxfou.FBM, jaxfou.FGN)


def public_objects():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            if not callable(found := getattr(module, name)):
                continue
            yield f"{module.__name__}.{name}", found
            if isinstance(found, type) and found not in PROCESSES:
                for member, value in vars(found).items():
                    is_code = inspect.isroutine(value) or isinstance(value, property)
                    if is_code and not member.startswith("_"):
                        yield f"{module.__name__}.{name}.{member}", getattr(found, member)


PUBLIC = dict(public_objects())


def faults(subject):
    """What the docstring lacks, and the arguments that it describes but that do not exist."""
    text = subject.__doc__
    if not text:
        return ["no docstring"]
    is_class = isinstance(subject, type)
    is_attribute = isinstance(subject, property | cached_property) or not callable(subject)
    if is_attribute or (is_class and issubclass(subject, NOT_CONSTRUCTED)):
        return []
    signature, described = inspect.signature(subject), described_arguments(subject)
    taken = [name for name in signature.parameters if name != "self"]
    found = [f"lacks {name}" for name in taken if name not in described]
    found += [f"has no argument {name}" for name in described if name not in taken]
    if not is_class and signature.return_annotation is not None and "Returns:" not in text:
        found.append("lacks Returns")
    return found


def test_every_public_argument_and_result_is_described():
    assert {"jaxfou.rolling", "jaxfou.FitResult.aic", "jaxfou.core.mle"} <= set(PUBLIC)
    assert {name: found for name, each in PUBLIC.items() if (found := faults(each))} == {}


def test_a_missing_or_stale_argument_is_found():
    @shares_arguments({"shared": "From the table.", "own": "Overruled.", "unused": "Left out."})
    def subject(own, shared, forgotten):
        """Do something.

        Args:
            own: From the docstring.
            gone: No longer taken.
        """

    assert faults(subject) == ["lacks forgotten", "has no argument gone", "lacks Returns"]
    assert list(described_arguments(subject).items())[:2] == [
        ("own", "From the docstring."),
        ("shared", "From the table."),
    ]


@pytest.mark.slow
@pytest.mark.xdist_group("manual")
@pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
def test_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"jax": jax, "jaxfou": jaxfou}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    with jax.enable_x64(name.startswith("jaxfou.core")):
        assert doctest.DocTestRunner().run(example).failed == 0
