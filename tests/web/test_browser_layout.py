"""Whether the real day can be read: on a laptop, on a phone, and in both themes."""

from itertools import combinations

import pytest
from playwright.sync_api import expect

from tests.web.pages import column, plotted

VIEWS = ["", "view=bonds", "issuer=IBM", "issuer=VZ&table=contracts", "view=indices", "view=books"]
VIEWS += ["view=sectors", "view=bond&issuer=VZ&bond=US92343VGH15"]
LEAST_PLOT_PIXELS = 140
LEAST_CONTRAST = 4.5  # for text, by WCAG 2's level AA

# Figures and alerts that are cut short, or that lie across the edge of what holds them.
CUT = """() => [...document.querySelectorAll("main :is(td:not(.text), dd, .alert a)")]
    .filter((each) => {
        const own = each.getBoundingClientRect();
        const edge = each.closest(".scroller, .figures, .panel").getBoundingClientRect().right;
        const isAcross = own.left < edge - 2 && own.right > edge + 2;
        return own.width && (isAcross || each.scrollWidth > each.clientWidth + 1);
    })
    .map((each) => each.textContent)"""
BOXES = "all => all.map((each) => [each.textContent, each.getBoundingClientRect().toJSON()])"
# Each text's colour and its background, as the browser paints them one on another.
COLOURS = """() => {
    const pen = new OffscreenCanvas(1, 1).getContext("2d", {willReadFrequently: true});
    const paint = (colour) => {
        pen.fillStyle = colour;
        pen.fillRect(0, 0, 1, 1);
        return [...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)];
    };
    const behind = (node) => {
        if (node.parentElement) behind(node.parentElement);
        return paint(getComputedStyle(node).backgroundColor);
    };
    return [...document.querySelectorAll("body :not(.star, option, style)")]
        .filter((each) => each.checkVisibility() && each.firstChild?.nodeValue?.trim())
        .map((each) => {
            const {fill, color} = getComputedStyle(each);
            return [each.textContent, behind(each), paint(each.closest("svg") ? fill : color)];
        });
}"""


def show(page, desk, view):
    page.goto(f"{desk.url}?{view}")
    expect(page.locator("main:visible td:visible").first).to_be_visible()
    charts = page.locator("main:visible .chart:visible").evaluate_all("all => all.map(c => c.id)")
    for chart in charts:
        expect(page.locator(f"#{chart} .main-svg").first).to_be_attached()
    return charts


def overprinted(page, chart):
    labels = page.locator(f"#{chart} :is(.xtick, .ytick, .bars) text").evaluate_all(BOXES)
    return [
        (text, other)
        for (text, a), (other, b) in combinations(labels, 2)
        if min(a["right"], b["right"]) > max(a["left"], b["left"])
        and min(a["bottom"], b["bottom"]) > max(a["top"], b["top"]) + 1
    ]


def luminance(colour):
    shares = [each / 255 for each in colour]
    linear = [s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def faint_texts(page):
    def contrast(*colours):
        low, high = sorted(map(luminance, colours))
        return (high + 0.05) / (low + 0.05)

    return [each for each in page.evaluate(COLOURS) if contrast(*each[1:]) < LEAST_CONTRAST]


@pytest.mark.parametrize("view", VIEWS)
def test_on_a_laptop_nothing_is_cut_and_both_themes_can_be_read(page, real_day, view):
    page.set_viewport_size({"width": 1280, "height": 720})
    charts = show(page, real_day, view)
    assert page.evaluate(CUT) == []
    assert page.locator("[data-more]:visible").count() == 0
    for chart in charts:
        assert overprinted(page, chart) == []
    for _, plot in page.locator("main:visible .nsewdrag").evaluate_all(BOXES):
        assert plot["height"] >= LEAST_PLOT_PIXELS
    for theme, panel in (("light", "rgb(255, 255, 255)"), ("dark", "rgb(18, 24, 33)")):
        page.emulate_media(color_scheme=theme)
        expect(page.locator(".top")).to_have_css("background-color", panel)
        for chart in charts:
            expect(page.locator(f"#{chart} .main-svg").first).to_have_css("background-color", panel)
        assert faint_texts(page) == []


def test_on_a_laptop_bonds_show_their_tier_and_currency_and_ibm_has_30y(page, real_day):
    page.set_viewport_size({"width": 1280, "height": 720})
    show(page, real_day, "view=bonds")
    for title in ("Tier", "Ccy"):
        expect(column(page, "all-bonds", title).first).to_be_in_viewport(ratio=1)
    show(page, real_day, "issuer=IBM")
    for chart in ("peers-chart", "curve-chart"):
        expect(page.locator(f"#{chart} .xtick")).to_contain_text(["30y"])


@pytest.mark.parametrize("view", VIEWS)
def test_on_a_phone_nothing_is_cut_or_overprinted(phone, real_day, view):
    for chart in show(phone, real_day, view):
        assert overprinted(phone, chart) == []
    assert phone.evaluate(CUT) == []
    expect(phone.locator("#export")).to_be_in_viewport(ratio=1)
    if table := {"view=bonds": "all-bonds", "issuer=IBM": "bonds"}.get(view):
        expect(column(phone, table, "Mark").first).to_be_in_viewport(ratio=0.99)


def test_a_swipe_on_a_chart_scrolls_the_page(phone, real_day):
    show(phone, real_day, "issuer=IBM")
    plotted(phone, "peers-chart")
    chart, main = phone.locator("#peers-chart"), phone.locator("#issuer")
    chart.scroll_into_view_if_needed()
    scales = "chart => [chart.layout.xaxis.range, chart.layout.yaxis.range]"
    box, before, top = (
        chart.bounding_box(),
        chart.evaluate(scales),
        main.evaluate("m => m.scrollTop"),
    )
    touch = phone.context.new_cdp_session(phone)
    for step, kind in enumerate(["touchStart", *["touchMove"] * 8]):
        point = {"x": box["x"] + 120 + 3 * step, "y": box["y"] + 200 - 15 * step}
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    phone.wait_for_function(
        "top => document.getElementById('issuer').scrollTop > top + 50", arg=top
    )
    assert chart.evaluate(scales) == before
