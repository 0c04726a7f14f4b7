"""What all tests share: seeded Hypothesis and MPI on loopback."""

import os

from hypothesis import HealthCheck, settings

os.environ.update(UCX_NET_DEVICES="lo", FI_TCP_IFACE="lo", FI_PROVIDER="tcp", OPENBLAS_NUM_THREADS="1")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
