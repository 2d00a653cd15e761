"""The first run compiles every kernel under one bar, and then does its work from the start."""

import re

import pytest

import orbitrim_jit
from app.api import warm
from app.commands.compiling import Bar, once_compiled


def meet_a_new_kernel():
    orbitrim_jit._on_miss.get()()


def test_a_warm_cache_is_silent(capsys):
    assert once_compiled(lambda: 7) == 7 and capsys.readouterr().err == ""


def test_a_miss_compiles_every_step_and_starts_again(monkeypatch, capsys):
    events = []

    def work():
        events.append("work")
        try:
            if "second" not in events:
                meet_a_new_kernel()
        except Exception:  # As a plot that may be left out does.
            events.append("swallowed")
        return len(events)

    steps = [(lambda name=name: events.append(name), 0.5) for name in ("first", "second")]
    monkeypatch.setattr(warm, "KERNEL_STEPS", steps)
    assert once_compiled(work) == 4 and events == ["work", "first", "second", "work"]
    assert re.match(r"orbitrim: Compiling, this once \[.{20}\] +\d+ %", capsys.readouterr().err)


def test_the_bar_learns_the_pace_and_never_passes_its_step():
    now, lines = [0.0], []
    bar = Bar(lambda: now[0])

    def taking(*seconds):
        def step():
            meet_a_new_kernel()
            for each in seconds:
                now[0] += each
                lines.append(bar.line())

        return step

    bar.run(taking(50), 0.25)
    bar.run(taking(50, 1000), 0.5)
    assert lines[1].endswith("[##########..........]  50 %, about 100 s left")
    assert " 72 %" in lines[2]


def test_the_shares_make_a_whole():
    assert sum(share for _, share in warm.KERNEL_STEPS) == pytest.approx(1)
