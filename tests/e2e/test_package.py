import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_every_file_and_checks_irma_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for package in ("twin", "policies", "scenarios", "storage", "adapters", "stormtwin"):
        for file in (ROOT / package).rglob("*"):
            if file.is_file() and "__pycache__" not in file.parts:
                assert (site / file.relative_to(ROOT)).exists(), file

    # Without the compiler, since a new place has no cache of its work.
    environment = os.environ | {"PYTHONPATH": str(site), "NUMBA_DISABLE_JIT": "1"}
    check = [sys.executable, "-m", "adapters.cli", "check", "irma-69", "--json"]
    assert json.loads(subprocess.check_output(check, cwd=tmp_path, env=environment))["buses"] == 69
