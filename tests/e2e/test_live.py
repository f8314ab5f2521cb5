"""An operator's night: the real command, Mosquitto and Chromium, and a kill in the middle."""

import signal

from playwright.sync_api import expect

from storage import Store
from tests.adapters.live.test_following import scada
from tests.browser import Console, chromium, click_on, drawn, figure, press, visit  # noqa: F401
from tests.servers import eventually
from twin.record.codec import fold


def stored(console):
    with Store(console.db) as store:
        (run,) = store.runs()
        return fold(store.records(run.id))


def test_an_operator_works_a_fault_through_a_kill(tmp_path, broker_url, visit):  # noqa: F811
    arguments = ("live", "two-feeders", "--site", "north", "--broker", broker_url, "--console")
    arguments += ("--set", "live.stale_after_s=600")
    with Console(tmp_path, *arguments) as console, scada(broker_url) as (_, send, _heard):
        assert "Listening to stormtwin/v1/scada/north" in console.log
        page, landing = drawn(visit(console.landing)), console.landing
        send("fault_indicator", "L2", True)
        send("fault_indicator", "L3", False)
        send("switch", "L1", False)
        send("switch", "<b>L9</b>", False)
        expect(figure(page, "Customers out")).to_have_text("60")
        expect(page.locator(".basis tr", has_text="Suspected zones")).to_contain_text("B")
        click_on(page, "line", "L2")
        press(page, "Confirm damage")
        expect(page.locator(".live .steps")).to_contain_text("Repair L2 (F1)")
        page.get_by_label("Note for the review").fill("Agreed with the supervisor")
        press(page, "Accept")
        expect(page.locator(".answered")).to_contain_text("Nothing was sent to the field")
        page.get_by_role("button", name="Telemetry (1)").click()
        expect(page.locator(".telemetry")).to_contain_text("switch <b>L9</b>")
        eventually(lambda: stored(console).answer)
        before = stored(console)

        console.stop(signal.SIGKILL)
        console.start()
        assert console.landing == landing
        send("switch", "L1", True, "2024-09-01T01:00:00Z")
        eventually(lambda: stored(console).readings.troubles.get("late"))
        after = stored(console)
        assert after.configuration.same_as(before.configuration)
        assert (after.faults, after.crews) == (before.faults, before.crews)
        for part in ("points", "standing", "answer", "alarms"):
            assert getattr(after, part) == getattr(before, part)

        page = drawn(visit(f"{landing}?item=line:L2"))
        press(page, "Mark repaired")
        expect(page.locator(".live .steps tr")).to_have_text(["1Close L1+600 kW"])
        review = page.request.get(f"{landing.replace('/live/', '/run/')}/review").text()
        assert "Agreed with the supervisor" in review
        send("switch", "T1", None, quality="bad")
        expect(page.locator(".live .cautions")).to_contain_text("taken as last known: switch T1")
        assert console.stop() == 0
        assert stored(console).finished is None
        assert "Traceback" not in console.log
