"""docker-compose.yml, checked by Compose and run as plain processes. No image is built."""

import json
import re
import shutil
import subprocess
import sys
import zipfile
from datetime import UTC, datetime
from http.client import HTTPConnection
from urllib.parse import quote, urlencode

import psycopg
import pytest
import yaml

from adapters.mqtt import connect
from storage import Store
from tests.e2e.compose import ROOT, Deployment, compose
from tests.numbered import whole_run
from tests.servers import eventually
from twin.errors import StormtwinError

# With the marks that a URL, a shell, SQL and Mosquitto's password file each treat specially.
PASSWORDS = {
    "BROKER_PASSWORD": "-hunter2 b:@/#%&",
    "DATABASE_PASSWORD": "hunter2 d';:@/#%&",
    "CONSOLE_PASSWORD": "hunter2 c:@/#%&",
    "GATEWAY_PASSWORD": "hunter2 g:@/#%&",
}
SMALL_CASES = {"LIVE_SCENARIO": "two-feeders", "STUDY_SCENARIO": "two-feeders", "STUDY_SAMPLES": 4}
LOG_LINE = re.compile(r'time=\S+Z level=[a-z]+ service=[a-z]+ message=".*"')


def env_file(folder, variables):
    """.env.example, filled in."""
    lines = "".join(f'{key}="{value}"\n' for key, value in variables.items())
    (folder / "env").write_text((ROOT / ".env.example").read_text() + lines)
    return folder / "env"


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    with Deployment(env_file(tmp_path_factory.mktemp("env"), PASSWORDS | SMALL_CASES)) as started:
        yield started


def broker_url(deployment, user=None, password=""):
    login = f"{user}:{quote(password, safe='')}@" if user else ""
    return f"mqtt://{login}127.0.0.1:{deployment.ports['1883']}"


def db_url(deployment, user="stormtwin", password=PASSWORDS["DATABASE_PASSWORD"]):
    place = f"127.0.0.1:{deployment.ports['5432']}/stormtwin"
    return f"postgresql://{user}:{quote(password, safe='')}@{place}"


def fetch(port, path, form=None, cookie=""):
    """The status, the cookie that is set, and the text."""
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request(
        "POST" if form else "GET", path, form and urlencode(form), {"Cookie": cookie}
    )
    with connection.getresponse() as response:
        text = response.read().decode()
    connection.close()
    return response.status, response.getheader("Set-Cookie", "").partition(";")[0], text


def page_after_login(port, path):
    assert fetch(port, path)[0] == 303
    _, cookie, _ = fetch(
        port, "/login", {"name": "admin", "password": PASSWORDS["CONSOLE_PASSWORD"]}
    )
    status, _, text = fetch(port, path, cookie=cookie)
    assert status == 200
    return text


def check_listeners(deployment):
    assert {address.ip for address in deployment.listeners()} == {"127.0.0.1"}


def check_stop(deployment, name):
    assert deployment.stop(name) == 0, deployment.log(name)
    assert not deployment.healthy(name)
    assert "hunter2" not in deployment.log(name) + deployment.log(name, "stdout")


def check_log(deployment, name):
    greetings = ("Listening to ", "Compiling the solvers")
    lines = [line for line in deployment.log(name).splitlines() if not line.startswith(greetings)]
    assert [line for line in lines if not LOG_LINE.fullmatch(line)] == []
    assert lines[-1].endswith('message="Stopped"')


def test_compose_accepts_the_file(tmp_path):
    checked = compose(env_file(tmp_path, PASSWORDS), "config", "-q")
    assert (checked.returncode, checked.stderr) == (0, "")


@pytest.mark.parametrize("name", ["BROKER_PASSWORD", "DATABASE_PASSWORD", "CONSOLE_PASSWORD"])
def test_there_is_no_default_password(name, tmp_path):
    others = {key: value for key, value in PASSWORDS.items() if key != name}
    checked = compose(env_file(tmp_path, others), "config", "-q")
    assert checked.returncode != 0
    assert "Choose one in .env" in checked.stderr


def test_the_example_names_every_variable():
    used = re.findall(r"\$\{(\w+)", (ROOT / "docker-compose.yml").read_text())
    assert set(re.findall(r"(?m)^#?(\w+)=", (ROOT / ".env.example").read_text())) == set(used)


def test_no_service_is_root_published_beyond_loopback_unchecked_or_without_its_volume():
    assert re.findall(r"(?m)^USER (\w+)", (ROOT / "Dockerfile").read_text()) == ["stormtwin"]
    for name, service in yaml.safe_load((ROOT / "docker-compose.yml").read_text())[
        "services"
    ].items():
        assert service.get("user", "stormtwin" if "build" in service else "root") != "root", name
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", [])), name
        assert "healthcheck" in service or service["restart"] == "no", name
        if any(value.startswith("/data/") for value in service.get("environment", {}).values()):
            assert "data:/data" in service["volumes"], name


def test_what_the_image_is_given_makes_the_whole_wheel(tmp_path):
    everything, *rules = re.findall(r"(?m)^[^#\n]+", (ROOT / ".dockerignore").read_text())
    assert everything == "*"
    given = [rule[1:] for rule in rules if rule.startswith("!")]
    for name in given:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, tmp_path / name, ignore=lambda *_: ["__pycache__"])
        else:
            shutil.copy(ROOT / name, tmp_path)
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel"]
    subprocess.run(build, cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        packages = {name.partition("/")[0] for name in wheel.namelist()}
    assert packages > {"twin", "policies", "scenarios", "storage", "adapters", "stormtwin"}
    assert "constraints.txt" in given


def test_the_broker_wants_a_login_and_a_gateway_may_write_telemetry_alone(deployment):
    deployment.up("broker")
    for url in (broker_url(deployment), broker_url(deployment, "stormtwin", "wrong")):
        with pytest.raises(StormtwinError, match="refused the connection"):
            connect(url)
    heard = {}
    twin = broker_url(deployment, "stormtwin", PASSWORDS["BROKER_PASSWORD"])
    with (
        connect(twin, ["stormtwin/#"], heard.__setitem__),
        connect(broker_url(deployment, "gateway", PASSWORDS["GATEWAY_PASSWORD"])) as gateway,
    ):
        gateway.publish("stormtwin/v1/run/a/run_started", "{}")
        gateway.publish("stormtwin/v1/scada/north", "{}")
        eventually(lambda: "stormtwin/v1/scada/north" in heard)
    assert "stormtwin/v1/run/a/run_started" not in heard


def test_the_database_wants_its_password_and_gives_no_superuser(deployment):
    deployment.up("database")
    with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
        psycopg.connect(db_url(deployment, password="wrong"))
    with psycopg.connect(db_url(deployment)) as connection:
        assert connection.execute("SHOW is_superuser").fetchone() == ("off",)


def test_the_demo_storm_reaches_the_console_and_outlasts_a_clean_stop(deployment):
    deployment.up("recorder", "console", "demo")
    check_listeners(deployment)
    with Store(db_url(deployment)) as store:
        (demo,) = [run for run in store.runs() if run.mode == "run"]
    assert demo.status == "finished"
    assert demo.name in page_after_login(deployment.ports["8080"], f"/run/{demo.id}/report")
    assert list((deployment.data / "outbox").iterdir())

    for server in ("broker", "database"):
        check_stop(deployment, server)
    eventually(lambda: not deployment.healthy("recorder") and not deployment.healthy("console"))
    deployment.up("broker", "database", "recorder", "console")
    listed = json.loads(deployment.execute("recorder", "stormtwin", "runs", "--json").stdout)
    assert demo.id in [run["id"] for run in listed["runs"]]

    for name in ("console", "recorder"):
        check_stop(deployment, name)
        check_log(deployment, name)


def test_the_live_profile_advises_on_what_the_gateway_sends(deployment):
    deployment.up("live")
    check_listeners(deployment)
    assert "Stormtwin" in page_after_login(deployment.ports["8081"], "/")
    heard = []
    with connect(
        broker_url(deployment, "gateway", PASSWORDS["GATEWAY_PASSWORD"]),
        ["stormtwin/v1/live/+/advice"],
        lambda topic, payload: heard.append(json.loads(payload)["data"]),
    ) as gateway:
        damage = {
            "time": datetime.now(UTC).isoformat(),
            "kind": "damage",
            "id": "L2",
            "value": True,
        }
        gateway.publish("stormtwin/v1/scada/simulator", json.dumps(damage))
        eventually(lambda: any("T1" in advice["closed_switches"] for advice in heard), 120)
    check_stop(deployment, "live")
    check_log(deployment, "live")


def test_a_dump_is_restored_into_a_new_database(deployment, tmp_path):
    deployment.up("database")
    with Store(db_url(deployment)) as store:
        store.append("drill", whole_run("kept", 3))
    dump = deployment.execute("database", "pg_dump", "--format=custom", "stormtwin").stdout
    with Deployment(env_file(tmp_path, PASSWORDS)) as new:
        new.up("database")
        restored = new.execute("database", "pg_restore", "--dbname", "stormtwin", given=dump)
        assert restored.returncode == 0, restored.stderr
        with Store(db_url(new)) as store:
            store.append("drill", whole_run("later", 2))
            assert list(store.records("kept")) == whole_run("kept", 3)


def test_the_dask_profile_stores_a_study(deployment):
    deployment.up("study")
    check_listeners(deployment)
    with Store(db_url(deployment)) as store:
        assert [(study.samples, study.is_finished) for study in store.studies()] == [(4, True)]
    for name in ("worker", "scheduler"):
        check_stop(deployment, name)
