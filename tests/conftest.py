from astropy.utils import iers
from hypothesis import HealthCheck, settings

iers.conf.auto_download = False
iers.conf.auto_max_age = None

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
