"""The report as a reader uses it, in headless Chromium."""

import os
from dataclasses import replace

import numpy as np
import pytest
from browser import CONTROL, PROGRAM, Browser

import sparseprec as sp
from sparseprec import datasets

HOSTILE = [
    "</script><script>window.ran = 1</script>",
    '"><img src=x onerror="window.ran = 1">',
    "<!-- $title ${data} &amp; '",
    "\u202eabc\u2028\u05e9\u05dc\u05d5\u05dd",
    "__proto__",
    "long" * 60,
]


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    if PROGRAM is None:
        missing = pytest.fail if os.environ.get("SPARSEPREC_REQUIRE_BROWSER") else pytest.skip
        missing("needs chromium-headless-shell or chromium")
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def show(chromium, tmp_path):
    """Open the report of a fit. It may raise no error, and ask for nothing but itself."""
    path = tmp_path / "report.html"

    def open_report(fit, width=1200, **options):
        sp.write_report(fit, path, **options)
        chromium.open(path, width)
        return chromium

    yield open_report
    chromium.next_frame()
    assert (chromium.faults, chromium.requests) == ([], [path.as_uri()])


@pytest.fixture
def _on_a_grid(monkeypatch):
    """The layout has its own tests, and would take most of the time of these."""

    def place(size, *_):
        # In tiles of 10 by 10, so that nearby indices stay near each other.
        tile, within = np.divmod(np.arange(size), 100)
        return 10.0 * np.column_stack(np.divmod(tile, 4)) + np.column_stack(np.divmod(within, 10))

    monkeypatch.setattr("sparseprec._results.drawing.scene.place", place)


def named(result, names):
    return replace(result, problem=replace(result.problem, names=tuple(names)))


@pytest.fixture(scope="module")
def small():
    S = datasets.make_random_edges(25, 500, 40).correlation
    return named(sp.graphical_lasso(S, 0.05), (f"v{at}" for at in range(25)))


def column(page, table, number):
    return page.texts(f"#{table} td:nth-child({number})")


def numbers(texts):
    return [float(text.replace("\u2212", "-")) for text in texts]


def pixels(page):
    page.next_frame()
    return page.of("#picture", "toDataURL()")


def place_of(page, node):
    corner = page.corner_of("#picture")
    return tuple(np.add(corner, page.value(f"picture.onScreen(picture.spots[{node}])")).tolist())


@pytest.mark.usefixtures("_on_a_grid")
def test_tables_hold_the_fit_and_sort(show, small):
    page, edges, nodes = show(small), small.edge_table(), small.node_table()
    weights = edges["partial_correlation"]
    assert column(page, "edges", 1) == edges["source"][:15].tolist()
    assert column(page, "edges", 2) == edges["target"][:15].tolist()
    for expected in (np.sort(weights)[::-1], np.sort(weights)):
        page.click("#edges th:nth-child(3) button")
        assert numbers(column(page, "edges", 3)) == pytest.approx(expected[:15], abs=5.1e-4)
    page.of("#nodes th button", "focus()")
    page.press("Enter")
    assert page.of("#nodes th", "ariaSort") == "ascending"
    page.click("#nodes .pager button:last-child")
    assert column(page, "nodes", 1) == nodes["name"][15:].tolist()
    assert numbers(column(page, "nodes", 3)) == pytest.approx(nodes["strength"][15:], abs=5.1e-4)


def test_the_picture_zooms_moves_and_tells_of_a_node(show, small):
    page = show(small)
    whole, start = pixels(page), place_of(page, 7)
    page.mouse("Moved", *start)
    page.next_frame()
    assert page.texts("#panel h3") == ["v7"]
    neighbours = set(small.edges[(small.edges == 7).any(axis=1)].ravel()) - {7}
    assert set(page.texts("#panel .name")) == {f"v{node}" for node in neighbours}
    apart = np.subtract(place_of(page, 8), start)
    page.mouse("Wheel", *start, deltaX=0, deltaY=-100, modifiers=CONTROL)
    page.next_frame()
    assert place_of(page, 7) == pytest.approx(start, abs=1)
    assert np.subtract(place_of(page, 8), start) == pytest.approx(np.exp(0.3) * apart, abs=1)
    page.drag(start, moved := (start[0] + 30, start[1] - 20))
    assert place_of(page, 7) == pytest.approx(moved, abs=2)
    page.drag(moved, moved)
    page.mouse("Moved", 1, 1)
    page.press("ArrowRight")
    assert place_of(page, 7)[0] == pytest.approx(moved[0] - 60, abs=2)
    assert page.texts("#panel h3") == ["v7"]
    assert pixels(page) != whole
    page.press("Escape")
    page.press("0")
    assert place_of(page, 7) == pytest.approx(start)
    assert page.texts("#panel h3") == ["Most strongly connected"]


@pytest.mark.usefixtures("_on_a_grid")
def test_search_and_filter_reach_the_picture_and_the_tables(show, small):
    page = show(small, groups={"Early": ["v0", "v1"]})
    whole = pixels(page)
    page.of("#least", "focus()")
    for _ in range(8):
        page.press("ArrowRight")
    strong = np.abs(small.edge_table()["partial_correlation"]) >= page.of("#least", "valueAsNumber")
    assert 0 < strong.sum() < len(strong)
    assert page.texts("#showing")[0].startswith(f"Showing {strong.sum()} of {len(strong)} edges")
    assert page.texts("#edges .pager span")[0].endswith(f"hides {(~strong).sum()}")
    page.value("new Promise((done) => setTimeout(done, 2 * REST_MS))")
    assert (filtered := pixels(page)) != whole
    page.type("#search", "EARLY")
    assert sorted(column(page, "nodes", 1)) == ["v0", "v1"]
    assert pixels(page) != filtered
    page.type("#search", "v2")
    assert sorted(column(page, "nodes", 1)) == ["v2", "v20", "v21", "v22", "v23", "v24"]
    page.press("Enter")
    assert page.value("document.activeElement.textContent") == "v2"


def test_names_stay_text_and_fit_a_narrow_screen(show):
    result = named(sp.best_graph(datasets.make_chain(6, 200).correlation, 5), HOSTILE)
    text = " ".join(HOSTILE)
    texts = {"title": text, "source": text, "command": text}
    page = show(result, width=360, groups=HOSTILE, warnings=HOSTILE, **texts)
    assert sorted(column(page, "nodes", 1)) == sorted(column(page, "nodes", 2)) == sorted(HOSTILE)
    assert page.texts("#warnings li") == page.texts("#legend li")[2:] == HOSTILE
    assert page.texts("h1, #facts li:last-child, #command") == [text] * 3
    page.type("#search", "</script>")
    page.press("Enter")
    assert page.texts("#panel h3") == HOSTILE[:1]
    assert page.value("[window.ran, document.images.length, document.scripts.length]") == [
        None,
        0,
        2,
    ]
    assert page.of("html", "scrollWidth") <= 360


def test_the_policy_stops_a_script_that_is_not_ours(show):
    page = show(sp.best_graph([[1.0]]))
    assert page.texts("#panel h3") == ["No edges"]
    page.value("document.body.append(element('script', {}, 'window.ran = 1'))")
    assert page.value("window.ran") is None
    page.next_frame()
    assert "Content Security Policy" in page.faults.pop()["entry"]["text"]


@pytest.mark.usefixtures("_on_a_grid")
def test_print_has_whole_tables_and_every_setting(show, small):
    page = show(small)
    count = "document.querySelectorAll('#edges tbody tr, details[open]').length"
    page.value(f"addEventListener('beforeprint', () => (window.printed = {count}))")
    page.send("Page.printToPDF", pageRanges="1")
    assert page.value(f"[printed, {count}]") == [len(small.edges) + 2, 15]


@pytest.mark.usefixtures("_on_a_grid")
def test_1400_variables_and_30000_edges(show, small):
    size, reach = 1400, np.arange(1, 23)
    first = np.repeat(np.arange(size - 30), len(reach))
    edges = np.column_stack([first, first + np.resize(reach, len(first))])
    values = np.random.default_rng(0).uniform(-0.02, 0.02, len(edges))
    problem = replace(small.problem, size=size, names=tuple(f"g{at}" for at in range(size)))
    page = show(
        replace(small, problem=problem, edges=edges, _diagonal=np.ones(size), _values=values)
    )
    assert page.texts("#showing") == ["Showing 30,140 edges. Not drawn: 8 variables with no edge."]
    page.click("#edges th:nth-child(2) button")
    assert column(page, "edges", 2)[:4] == ["g1", "g2", "g2", "g3"]
    assert page.value("document.querySelectorAll('*').length") < 1000
    page.type("#search", "g700")
    assert page.texts("#edges .pager span")[0].startswith("1\u201315 of 44;")
    page.press("Enter")
    assert page.value("picture.view.zoom") > 1
    x, y = place_of(page, 700)
    assert page.value(f"document.elementFromPoint({x}, {y}).id") == "picture"
    page.type("#search", "g1399")
    page.press("Enter")
    assert page.texts("#panel h4") == ["It has no edge"]
