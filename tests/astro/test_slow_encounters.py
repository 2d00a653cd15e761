"""A slow encounter's probability, against published and sampled figures."""

import numpy as np
import pytest

from app.astro.encounter import Body, Conjunction
from tests.support import slow_encounters
from tests.support.conjunctions import TCA

# From S. Alfano, "Satellite conjunction Monte Carlo analysis" (2009), as NASA CARA distributes the
# cases. Each object has a state in m and m/s, and the lower triangle of its covariance.
CASE_1 = (
    "153446.76456028 41874155.869566 0 3066.8747609105 -11.373614956472 0 6494.0796232671 "
    "-376.13858334524 22.559465194894 0 0 1.2050395223076 0.015989484167213 -0.00098831404423753 0 "
    "4.4372750192502e-08 -0.49426167732977 0.028569460577143 0 -1.2122341939459e-06 "
    "3.7622976036729e-05 0 0 -6.0708763444925e-05 0 0 3.3903900107678e-09",
    "153447.2642029 41874156.369903 4.9999660257629 3066.8647607073 -11.363614817883 "
    "-1.3580619953668e-06 6494.2249318545 -376.15611665373 22.560645821883 -4.4917291988265e-05 "
    "2.5501472714422e-06 1.2046746471441 0.015992172760904 -0.00098846458097965 "
    "-1.1803345036853e-10 4.4383012786732e-08 -0.49427210175926 0.028570758726652 "
    "3.4189216426795e-09 -1.2124371638594e-06 3.7623723352821e-05 -5.9018359337438e-08 "
    "3.4187295427319e-09 -6.0715345613191e-05 -1.4477056719694e-13 4.4920403553475e-12 "
    "3.3920803457708e-09",
)
CASE_2 = CASE_1  # To within a metre along the orbit. It is the radius that differs.
CASE_4 = (
    "-28570333.448385 -29444167.191947 0 -2264.3786988144 2161.3955655441 0 3149.7395861594 "
    "-3009.1218002121 2874.8685578726 0 0 0.045936290392913 -0.23302644062163 0.22261527096903 0 "
    "1.7244984336726e-05 -0.23220620539474 0.22183798952038 0 1.7183923885606e-05 "
    "1.7123548916969e-05 0 0 -7.6019546328751e-06 0 0 9.965752792065e-09",
    "-28570452.261986 -29444104.463515 -3.7579884937972 -2264.3698138968 2161.4123960717 "
    "0.00025033152399579 3149.8133559411 -3009.2292261314 2875.0065497795 -0.00034854080727125 "
    "0.00033298927638278 0.045966311979646 -0.2330319013629 0.22262320209625 2.5785074346198e-08 "
    "1.7245388624804e-05 -0.23221038587232 0.22184469174607 2.569582790162e-08 1.7184231903355e-05 "
    "1.7123761548397e-05 -2.9682404241872e-08 2.8358339352467e-08 -7.6210856423979e-06 "
    "2.1965297919875e-12 2.1876403853848e-12 9.9655797275807e-09",
)


def body(text, name):
    numbers, lower = np.array(text.split(), float), np.zeros((6, 6))
    lower[np.tril_indices(6)] = numbers[6:] / 1e6
    return Body(numbers[:6] / 1e3, lower + np.tril(lower, -1).T, name, name)


@pytest.mark.parametrize(
    ("case", "radius_m", "published"),
    [(CASE_1, 15, 0.217467), (CASE_2, 4, 0.015737), (CASE_4, 15, 0.073090)],
    ids=["1", "2", "4"],
)
def test_alfanos_cases(case, radius_m, published):
    found = Conjunction(TCA, body(case[0], "1"), body(case[1], "2"), radius_m).before
    assert found.probability == pytest.approx(published, rel=0.015)


@pytest.mark.parametrize("seed", range(12))
def test_a_drawn_encounter_is_not_understated(seed):
    ours, sampled, sigma, is_doubtful = slow_encounters.compared(seed, 4000)
    assert is_doubtful or 0.9 * sampled - 3 * sigma < ours < 2 * sampled + 4 * sigma
