"""What the tests in Chromium share."""

from playwright.sync_api import expect

expect.set_options(timeout=20_000)


def bar(page, number):
    return page.locator(f'.bar[href="/tickets/{number}"]')


def pass_a_pulse(page):
    with page.expect_response("**/pulse"):
        page.clock.run_for(5_000)
