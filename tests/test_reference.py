"""Every public name explains itself, and the reference page is made from those explanations."""

import inspect
import pydoc

import pytest

from scripts.reference import PAGE, page, public_items

ITEMS = public_items()


def test_the_reference_is_current():
    assert PAGE.read_text() == page(), "docs/api.md is out of date: run make reference"


@pytest.mark.parametrize("name", ITEMS)
def test_a_public_name_has_its_arguments_its_result_and_an_example(name):
    item = ITEMS[name]
    assert ">>> " in item.__doc__
    if inspect.isfunction(item) and item.__annotations__["return"] is not None:
        assert "Returns:" in item.__doc__
    if "Attributes:" not in item.__doc__ and not name.endswith("Error"):
        parameters = inspect.signature(item).parameters
        assert [key for key in parameters if f" {key}: " not in item.__doc__] == []


@pytest.mark.parametrize("name", ITEMS)
def test_help_is_readable(name):
    text = pydoc.plain(pydoc.render_doc(ITEMS[name]))
    assert "Annotated[" not in text and "pydantic.main.BaseModel:" not in text
