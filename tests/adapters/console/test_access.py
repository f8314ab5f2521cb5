import asyncio
import socket
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from adapters.cli import build_app
from adapters.console.access import SESSION_S, AccessError, Logins
from adapters.console.request_guard import Gate
from adapters.console.shared_state import Room
from adapters.console.users import Users
from tests.browser import PASSWORD
from twin.errors import InputError


@pytest.fixture
def desk(tmp_path):
    users, clock = Users(tmp_path / "users.json"), SimpleNamespace(s=0.0)
    users.add("desk", "operator", PASSWORD)
    return users, Logins(users, lambda: clock.s), clock


def test_the_file_holds_an_argon2_hash_and_is_the_owner_s_alone(desk):
    file = desk[0].file
    assert PASSWORD not in file.read_text()
    assert "$argon2id$" in file.read_text()
    assert file.stat().st_mode & 0o077 == 0


def test_five_wrong_tries_bar_both_the_name_and_the_address_for_a_while(desk):
    _, logins, clock = desk
    for _ in range(5):
        with pytest.raises(AccessError, match="is wrong"):
            logins.log_in("desk", "a guess", "127.0.0.2")
    for name, address in (("desk", "127.0.0.3"), ("other", "127.0.0.2")):
        with pytest.raises(AccessError, match="Try again in 15 s"):
            logins.log_in(name, PASSWORD, address)
    clock.s = 15
    assert logins.visitor(logins.log_in("desk", PASSWORD, "127.0.0.2")).name == "desk"


def test_a_session_follows_the_file_and_ends_with_time_or_a_new_password(desk):
    users, logins, clock = desk
    visitor = logins.visitor(logins.log_in("desk", PASSWORD, "127.0.0.1"))
    assert (visitor.may("operator"), visitor.may("instructor")) == (True, False)
    users.set_role("desk", "instructor")
    assert visitor.may("instructor")
    clock.s = SESSION_S + 1
    assert not visitor.may("viewer")
    visitor = logins.visitor(logins.log_in("desk", PASSWORD, "127.0.0.1"))
    users.set_password("desk", "another long one")
    assert not visitor.may("viewer")


@pytest.mark.parametrize(
    ("host", "is_served"),
    [
        *((host, True) for host in ("127.0.0.1:8080", "localhost", "[::1]:8080")),
        *((host, False) for host in ("other.test", "127.0.0.1.other.test", "a@127.0.0.1", "[", "")),
    ],
)
def test_without_logins_only_a_loopback_host_is_served(host, is_served):
    served = []

    async def app(scope, receive, send):
        served.append(scope)

    async def ignore(message):
        pass

    scope = {"type": "http", "path": "/", "server": ("", 1), "headers": [(b"host", host.encode())]}
    asyncio.run(Gate(app, None, ())(scope, None, ignore))
    assert bool(served) == is_served


@pytest.mark.parametrize(
    "options", [["--host", "0.0.0.0"], ["--login"], ["--allow-host", "a.test"]]
)
def test_a_console_that_needs_logins_does_not_start_without_users(stormtwin, monkeypatch, options):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it listens"))
    assert "stormtwin user add" in stormtwin.refusal("console", *options)
    assert not list(Path().iterdir())


def test_a_taken_port_a_missing_folder_and_a_bad_certificate_are_named(stormtwin):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}" in stormtwin("console", "--port", port, exit_code=1).stderr
    assert "no such folder" in stormtwin.refusal("console", "--folder", "nowhere")
    assert "PEM" in stormtwin.refusal("console", "--tls", "nothing.pem")


def test_a_browser_can_name_no_file_outside_the_folder(tmp_path):
    served = tmp_path / "served"
    (served / "north").mkdir(parents=True)
    for file in (tmp_path / "outside.yaml", served / "north" / "scenario.yaml"):
        file.write_text("network: two-feeders\n")
    (served / "link.yaml").symlink_to(tmp_path / "outside.yaml")
    (served / "up").symlink_to(tmp_path)
    (served / "compose.yml").write_text("networks: {}\n")
    room = Room(SimpleNamespace(store=object()), served, threading.Event())

    assert [name for name in room.scenarios() if name[0] == "."] == ["./north/scenario.yaml"]
    for name in ("../outside.yaml", str(tmp_path / "outside.yaml"), "./link.yaml"):
        with pytest.raises(InputError, match="no scenario"):
            room.scenario_file(name)


def test_users_are_added_changed_and_removed(stormtwin):
    def add(name, password):
        return CliRunner().invoke(build_app(), ["user", "add", name], input=f"{password}\n")

    assert "10 to 256" in add("desk", "short").stderr
    assert "cannot be a user's name" in add("<b>", PASSWORD).stderr
    assert add("desk", PASSWORD).exit_code == 0
    assert "already" in add("desk", PASSWORD).stderr
    assert Users(Path("stormtwin-users.json")).verify("desk", PASSWORD).role == "viewer"
    changed = stormtwin.json("user", "role", "desk", "--role", "operator")
    assert changed == {"users": [{"name": "desk", "role": "operator"}]}
    assert "Did you mean 'desk'" in stormtwin.refusal("user", "remove", "dusk")
    assert stormtwin.json("user", "remove", "desk") == {"users": []}
    Path("stormtwin-users.json").write_text("[1]")
    assert "not a file of users" in stormtwin.refusal("user", "list")
