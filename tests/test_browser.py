"""The dashboard in headless Chromium."""

import pytest
from playwright.sync_api import expect, sync_playwright
from rig import program, until

CHROMIUM = program("chromium") or program("chromium-browser")


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_an_operator_boosts_an_apartment_and_sees_the_coordinator_go(rig):
    demo, errors = rig.demo(speed=120), []
    until(demo.api.all_on_plan)
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(viewport={"width": 390, "height": 800})
        page.on("pageerror", errors.append)
        page.goto(demo.link)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        for name in ("north1", "north1-03"):
            page.locator(".grid a", has_text=name).press("Enter")
            expect(page.locator("h1")).to_contain_text(name)
        before_c = demo.api.get("apartments/north1-03")["tank"]["content_c"]
        page.get_by_role("button", name="Boost").click()
        expect(page.locator(".tile", has_text="Charging")).to_contain_text("boosted")
        until(lambda: demo.api.get("apartments/north1-03")["tank"]["content_c"] > before_c + 1)
        page.get_by_role("button", name="Set off").click()
        expect(page.locator(".alarms")).to_contain_text("No usable reading of tank_upper_c")
        page.locator("header").get_by_role("link", name="district").click()
        page.get_by_role("button", name="Cut off the coordinator").click()
        expect(page.locator(".alarms")).to_contain_text("coordinator: Nothing has been heard")
        expect(page.locator("main")).to_contain_text("Stale data")
        demo.terminate()
        expect(page.locator("#offline")).to_be_visible()
    assert errors == []
