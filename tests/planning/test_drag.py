"""Plans with drag and radiation settle, and arrive when satkit flies them."""

from app.astro.full import FullModel
from tests.support import satkit_oracle
from tests.support.faults import fault_named
from tests.support.orbits import drifted
from tests.support.planning import plan_for


def test_a_day_with_every_force_arrives_in_satkit():
    craft = {"mass_kg": 100, "drag_area_m2": 1, "srp_area_m2": 2}
    request = drifted("leo", dynamics={"tides": True}, spacecraft=craft)
    plan = plan_for(request)
    miss_m, miss_m_s = satkit_oracle.miss_of(FullModel(20, 0.022, 0.026, tides=True), request, plan)
    assert plan["status"] == "optimal" and miss_m < 1 and miss_m_s < 1e-3


def test_a_week_with_drag_and_shadows_settles_within_four_iterations():
    plan = plan_for(fault_named("full_week_drag_srp"))
    assert plan["status"] == "optimal" and plan["scope"]["passes"] <= 4
    print(plan["scope"]["passes"], plan["total_dv_m_s"], plan["miss"])
