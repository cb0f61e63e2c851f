import os

import pytest
from hypothesis import HealthCheck, settings

# A fault in statspec must reach the test as itself, not as a failed step.
os.environ["STATSPEC_DEBUG"] = "1"
os.environ.pop("STATSPEC_CACHE_DIR", None)
# Hundreds of tests start the program, which should not compile itself each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", "40")),
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
