"""The simulator's page, in a real browser."""

import pytest
import yaml

from tests.browser import illegible_anywhere

LINE = "inventory/lessons/5-line/topology.yml"
LESSON = "inventory/lessons/{0}/topology.yml inventory/lessons/{0}/scenario.yml"


@pytest.fixture
def opened(sim, browser, tmp_path):
    """The page of a run. It must ask for no other file, and raise no error."""
    page, events = browser.new_page(), []
    page.on("request", lambda request: events.append(request.url))
    page.on("pageerror", events.append)

    def opened(*words):
        assert sim(*words, "--html", tmp_path / "p.html").exit_code == 0
        page.goto((tmp_path / "p.html").as_uri())
        return page

    yield opened
    assert events == [page.url]
    page.close()


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def marked_ports(page, css_class):
    return page.eval_on_selector_all(f".end.{css_class}", "ends => ends.map(end => end.dataset.node)")


def test_the_page_steps_through_the_rounds_offline_and_names_stay_text(opened, written):
    name = "</script><img src=x onerror=alert(1)>"
    steps = [{"name": name, "power_off": "A"}, {"restore": name}]
    page = opened(
        "-i", LINE, written("faults.yml", yaml.safe_dump({"steps": steps})), "--compare", "--lock-step"
    )
    assert "65535" in page.inner_text("#notes")
    page.select_option("#protocol", label="rip")
    page.select_option("#destination", "10.255.0.1/32")
    page.select_option("#step", "1")
    assert page.locator("#node-A.down").count() == 1
    page.click("#next")
    page.keyboard.press("ArrowRight")
    assert page.locator("#where").inner_text().startswith("Round 2, at 1.001 s")
    assert texts(page, "#history .current td") == ["off", "6 via C", "5 via B, D", "6 via C"]
    assert page.locator("#node-B .distance").text_content() == "6"
    assert page.locator(".arrow.anomaly").count() == 4
    assert page.locator("#step option").last.inner_text() == f"2: restore {name}"
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_one_loop_is_listed_once_and_the_arrow_keys_step_whatever_has_the_focus(opened):
    page = opened("-i", *LESSON.format("5-line").split(), "--lock-step")
    page.select_option("#destination", "10.255.0.1/32")
    page.select_option("#step", "1")
    assert [line for line in texts(page, "#anomalies li") if line.startswith("To A:")] == [
        "To A: loop between B, C, D, from round 1 to round 12"
    ]
    for focus in ["#step", "#destination", "#slider", "[name=size]:checked", "#next", "#anomalies button"]:
        page.select_option("#step", "1")
        page.focus(focus)
        for key in ["ArrowRight", "ArrowRight", "ArrowLeft"]:
            page.keyboard.press(key)
        chosen = [page.input_value(each) for each in ("#step", "#destination", "[name=size]:checked")]
        assert (page.inner_text("#where")[:8], *chosen) == ("Round 1,", "1", "10.255.0.1/32", "normal")
    assert texts(page, "#history .current td.anomaly") == ["5 via D", "4 via C"]  # B only sends into the loop


def test_one_shut_port_is_drawn_as_that_port_and_an_address_shows_its_match(opened, written):
    steps = (
        "steps: [{shut: {node: R2, link: west}}, {restore: all}, {drop: {node: R4, link: east}}, {cut: west}]"
    )
    page = opened(written("faults.yml", steps), "--protocol", "rip", "-d", "192.168.3.10")
    page.select_option("#step", "1")
    assert (marked_ports(page, "down"), page.locator(".link.down").count()) == (["R2"], 0)
    assert texts(page, "#history .current td")[-1] == "2 via R3 (192.168.3.0/24)"
    page.select_option("#step", "3")
    assert marked_ports(page, "down") == marked_ports(page, "dropping") == ["R4"]
    page.select_option("#step", "4")
    assert page.locator(".link.down").get_attribute("data-link") == "west"


def test_the_textbooks_vectors_are_shown_round_by_round(opened):
    page = opened("-i", *LESSON.format("8-textbook").split(), "--textbook")
    assert texts(page, ".cost") == ["3", "1", "11"]
    page.select_option("#step", "1")
    assert texts(page, ".cost") == ["20", "1", "11"]
    page.click("#next")
    assert page.inner_text("#where") == "Round 1. 4 vectors sent so far."
    assert [row.split("\t") for row in page.locator("#vectors table").last.inner_text().splitlines()] == [
        ["At C", "Link", "A", "B", "C"],
        ["Its own", "", "6 via B", "1 via B", "0"],
        ["From A", "11", "0", "12", "11"],
        ["From B", "1", "5", "0", "1"],
    ]


def test_dijkstras_table_is_stepped_through(opened):
    page = opened("-i", *LESSON.format("9-dijkstra").split(), "--dijkstra", "A")
    page.select_option("#view", label="Dijkstra at A, area 0.0.0.0")
    for _ in range(3):
        page.click("#next")
    assert texts(page, "#dijkstra .current td") == ["", "", "5, A", "7, B+D", "12, B"]
    assert texts(page, ".node .distance") == ["0", "3", "2", "5", "7", "12"]
    tree = page.eval_on_selector_all(".link:has(.path)", "links => links.map(link => link.dataset.link)")
    assert tree == ["AC", "AD", "BC"]
    page.select_option("#step", "1")
    assert page.inner_text("#where").startswith("Row 0")
    assert page.locator("#link-BC.down").count() == 1


def test_a_hijack_is_stepped_through_with_its_updates_and_each_routers_reason(opened):
    page = opened("-i", *LESSON.format("12-hijack").split(), "--lock-step", "-d", "web")
    page.select_option("#step", "1")
    page.click("#next")
    assert texts(page, "#updates li") == ["X to C: announce 203.0.113.0/24 [9]"]
    assert texts(page, "#paths tr.best td.changed") == [
        "X",
        "[9]",
        "300",
        "best: it wins by the highest local preference: 300 beats 200",
    ]
    assert texts(page, ".node .distance") == ["own", "[1]", "[9]", "[3 2 1]", "own"]
    assert texts(page, "#anomalies li") == ["To 203.0.113.2: X captures C, D, from round 1 and never ends"]
    page.locator("#slider").press("End")
    assert "X captures A, B, C, D" in page.inner_text("#anomalies")


@pytest.mark.parametrize(
    "base",
    ["ring:5", "topohub:sndlib/geant", pytest.param("topohub:sndlib/germany50", marks=pytest.mark.slow)],
)
def test_the_drawing_is_legible(opened, written, base):
    page = opened("-i", written("net.yml", f"base: {base}"), "--textbook")
    page.locator("#slider").press("End")
    assert page.is_disabled("#next")
    assert "∞" not in texts(page, ".node .distance")
    assert illegible_anywhere(page) == []


def test_a_tunnel_is_drawn_and_named_only_while_it_is_in_use(opened):
    page = opened("-i", *LESSON.format("16-repair").split(), "-d", "B")
    page.select_option("#step", "1")
    assert sorted(marked_ports(page, "tunnel")) == list("ADEEFF")
    assert "via F (tunnel to D)" in page.inner_text("main")
    for _ in range(3):
        page.click("#next")
    assert marked_ports(page, "tunnel") == []
