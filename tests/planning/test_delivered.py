"""What a reply says holds, holds for its files, as satkit flies them."""

import pytest

from tests.support import delivered
from tests.support.planning import plan_for


@pytest.mark.parametrize("seed", [0, 4, 8, 10, 14, 15, 20, 21, 25])
def test_satkit_flies_the_opm_and_finds_the_oem_and_the_verdict(seed):
    found = delivered.judged(seed)
    assert found.holds and found.oem_apart_m < delivered.APART_M and found.beyond < 1


def test_the_judge_sees_a_burn_that_is_one_percent_short(monkeypatch):
    def weakened(text, read=delivered.read_opm):
        state, burns = read(text)
        return state, [(time, length, 0.99 * dv, share) for time, length, dv, share in burns]

    monkeypatch.setattr(delivered, "read_opm", weakened)
    assert all(delivered.judged(seed).beyond > 1 for seed in (0, 1, 2))


@pytest.mark.parametrize("model", ["two_body", "j2"])
@pytest.mark.parametrize("seed", [0, 3, 6, 27, 30])
def test_an_ephemeris_in_a_poor_model_says_how_far_off_it_is(seed, model):
    request = delivered.drawn(seed)[0] | {"dynamics": {"model": model}}
    request.pop("spacecraft", None)
    files = plan_for(request, "files")["files"]
    times, records = delivered.read_oem(files["oem"])
    start, burns = delivered.read_opm(files["opm"])
    apart_km = abs(delivered.Flown(start, times[-1], burns).at(times[-1]) - records[-1])[:3].max()
    comments = " ".join(files["oem"].replace("COMMENT", "").split())
    said_km = float(comments.split("the Moon. For that alone it may be about ")[1].split()[0])
    assert apart_km < said_km < 300 * apart_km


def test_a_slot_is_kept_by_the_files_of_a_plan_from_an_element_set():
    seed = next(
        seed for seed in range(19, 1000, 27) if "longitude_deg" in delivered.drawn(seed)[0]["box"]
    )
    found = delivered.judged(seed)
    assert found.holds and found.oem_apart_m < delivered.APART_M and found.beyond < 1
