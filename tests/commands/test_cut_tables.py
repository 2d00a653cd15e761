"""A table that reached its mirror without its end replaces nothing."""

import pytest

from app.astro import tables
from app.cli import main
from tests.commands.test_files_and_tables import NAMES, edition, held, mirror


def lines_of(name):
    return (tables.installed_folder(name) / name).read_text().splitlines(keepends=True)


def editions():
    leap, orientation, weather = map(lines_of, NAMES)
    weather = "".join(weather[:1] + weather[-400:])
    yield NAMES[0], "".join(leap) + "    64000.0    1  1 2034       38\n", "".join(leap)
    yield NAMES[1], "".join(orientation[-600:-300]), "".join(orientation[-600:-100])
    yield NAMES[2], weather, weather[: weather.rindex("\n", 0, -5000) + 1]
    yield NAMES[2], weather, weather[:-8]


@pytest.mark.parametrize(("name", "old", "cut"), list(editions()), ids=range(4))
def test_a_table_without_its_end_is_refused(tmp_path, monkeypatch, capsys, name, old, cut):
    for each in NAMES:
        (tmp_path / each).write_text(old if each == name else edition(each))
    monkeypatch.setenv("ORBITRIM_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    before = held(tmp_path)
    with mirror({name: cut}) as update:
        assert main(update) == 3
    assert f"{name} is not updated: it is cut short" in capsys.readouterr().err
    assert held(tmp_path) == before
