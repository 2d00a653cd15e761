"""Programs that import a module by its name in version 1 keep working."""

import importlib

import pytest

from app.moved import MOVED


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_name_gives_the_same_module(old, new):
    module = importlib.import_module(old)
    assert module is importlib.import_module(new) and module.__name__ == new
    package, _, name = old.rpartition(".")
    assert getattr(importlib.import_module(package), name) is module
