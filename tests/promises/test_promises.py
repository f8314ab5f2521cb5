import pytest

from tests.promises.surface import (
    HANDED_OUT,
    KINDS,
    MEMBERS,
    ROOT,
    events,
    offered,
    promised,
    public_names,
)


@pytest.mark.parametrize("kind", KINDS)
def test_what_was_promised_is_kept_and_what_is_new_is_promised(kind, monkeypatch):
    monkeypatch.delenv("STORMTWIN_BROKER", raising=False)
    then, now = {line for line in promised() if line.startswith(f"{kind} ")}, offered(kind)
    assert sorted(then - now) == [], "These are promised to users. Bring them back."
    assert sorted(now - then) == [], "If these are for ever, run: python -m tests.promises.surface"


def test_the_manual_has_every_public_name():
    page = (ROOT / "docs" / "python.md").read_text()
    names = [name for _, name, _ in public_names()] + [m for ms in MEMBERS.values() for m in ms]
    names += [member for _, members in HANDED_OUT.values() for member in members]
    assert [name for name in names if name not in page] == []


def test_the_manual_has_every_event_with_its_fields():
    rows = (ROOT / "docs" / "events.md").read_text().splitlines()
    row_of = {row.split("`")[1]: row for row in rows if row.startswith("| `")}
    paths = [line.split()[0].split(".") for line in events()]
    assert {path[0] for path in paths} == set(row_of)
    fields = [path for path in paths if len(path) == 2 and path[0] != "advice"]
    assert [path for path in fields if f"`{path[1]}`" not in row_of[path[0]]] == []
