"""The pages, in real Chromium."""

import re
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe

import asphalt_batch
from asphalt_batch.common.periods import months_of
from asphalt_batch.reporting.content.document import Document, KeyFigure, KeyFigures, Section
from asphalt_batch.reporting.web.document import write_document_html
from tests.support.browser import SIDEWAYS, chromium
from tests.support.workbooks import SAMPLES, hot_mix, table, write

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def pages(sample_reports, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    books = {
        "one row": hot_mix(("Unbroken" * 12, 2026, 1000)),
        "rejected": hot_mix(("North", 2026, "lots")),
        "twenty": hot_mix(*((f"R{n}", 2026, n**3 * 50 or "NE") for n in range(20))),
        "many": hot_mix(*((f"{n + 1001:05}", "2026-03", 100 + n) for n in range(3000))),
    }
    files_by_name = {
        name: asphalt_batch.run(write(folder / f"{name}.xlsx", sheets), folder / name).files
        for name, sheets in books.items()
    }
    plant = {"Plant type": "drum", "Fuel": "gas", "Control": "fabric filter", "Amount [t]": 1e6}
    plants = (
        {"Region": f"County {n}", "Facility": f"Aggregates plant {n}", "Period": month} | plant
        for n in range(12)
        for month in (*months_of("2025"), *months_of("2026"))
    )
    us_methods = asphalt_batch.Settings(methods={"guidebook": "ap-42"})
    us_book = write(folder / "us.xlsx", {"Hot mix": table(*plants)})
    files_by_name["us"] = asphalt_batch.run(us_book, folder / "us", settings=us_methods).files
    workspace = asphalt_batch.Workspace.create(folder / "workspace")
    for path in SAMPLES.glob("*.xlsx"):
        shutil.copy(path, workspace.path / "inbox")
    return {name: files["summary.html"] for name, files in files_by_name.items()} | {
        "samples": sample_reports / "summary.html",
        "edition": workspace.refresh("2026-06").edition.path / "summary.html",
    }


@pytest.fixture
def visit(browser, pages):
    def opened(name, width=1280, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on(
            "request", lambda request: request.is_navigation_request() or faults.append(request)
        )
        page.goto(pages[name].as_uri())
        return page

    faults = []
    yield opened
    for context in browser.contexts:
        context.close()
    assert faults == []


def regions(page, column=1):
    table = page.locator("#regions table").first
    return table.locator(f"tbody tr:visible td:nth-child({column})").all_inner_texts()


@pytest.mark.parametrize("name", ["one row", "rejected", "samples", "edition", "many", "us"])
@pytest.mark.parametrize("width", [360, 1280])
def test_no_sideways_scroll_request_or_console_error(visit, name, width):
    assert visit(name, width).evaluate(SIDEWAYS) == 0


@pytest.mark.parametrize("name", ["samples", "edition", "us"])
def test_nothing_is_cut_off_on_a4_or_letter(visit, name):
    page = visit(name, 703)  # A4 less the margins; Letter is wider
    page.emulate_media(media="print")
    assert page.evaluate(SIDEWAYS) == 0


@pytest.mark.parametrize("name", ["rejected", "samples", "edition"])
def test_no_serious_accessibility_finding(visit, name):
    page = visit(name, bypass_csp=True)
    violations = Axe().run(page).response["violations"]
    assert [
        violation["id"]
        for violation in violations
        if violation["impact"] in ("serious", "critical")
    ] == []


@pytest.mark.parametrize("name", ["one row", "rejected", "samples", "edition", "many", "us"])
@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_summary_prints_on_two_pages(visit, name, paper):
    page = visit(name)
    page.locator(".part").evaluate_all("parts => parts.forEach(part => part.remove())")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) in (1, 2)


def test_the_summary_comes_before_the_details_and_the_appendix(visit):
    page = visit("samples")
    *questions, details, appendix = page.locator("h2").all_inner_texts()
    assert (len(questions), details, appendix) == (6, "Details", "Appendix")
    assert page.locator("#appendix #factors, #appendix #species, #appendix #settings").count() == 3


def test_a_months_details_give_no_total_of_a_year_that_has_only_begun(visit):
    page = visit("edition")
    assert page.locator("#subregions, #uncertainty").count() == 0
    headers = page.locator("#sources, #regions").locator("th.n").all_inner_texts()
    assert headers and all(re.search("June|Year to date", header) for header in headers)


def test_a_short_table_has_no_filter_or_sorting(visit):
    assert visit("samples").locator("#regions").locator("input, button").count() == 0


def test_sorting_goes_by_value_with_keys_last(visit):
    page = visit("twenty")
    header = page.locator("#regions table").first.get_by_role("button", name="TSP")
    for descending in (False, True):
        header.click()
        *numbers, last = regions(page, 3)
        values = [float(text.strip("†").replace(",", "")) for text in numbers]
        assert (values, last) == (sorted(values, reverse=descending), "NE")


def test_filtering_3000_regions(visit, pages):
    assert pages["many"].stat().st_size < 5_000_000
    page = visit("many")
    page.locator("#regions input").first.fill("02345")
    assert regions(page) == ["02345"]


def test_tables_read_with_scripts_off(visit):
    page = visit("samples", java_script_enabled=False)
    assert sorted(regions(page)) == ["Islands", "Lake County", "North", "South"]


def test_keys_differ_from_numbers(visit):
    page = visit("samples")
    colours = {
        page.locator(selector).first.evaluate("cell => getComputedStyle(cell).color")
        for selector in (".key.ne", ".key.na", ".scroll td.n")
    }
    assert len(colours) == 3


def test_no_number_breaks_across_lines(browser, tmp_path):
    figures = KeyFigures([KeyFigure("VOC", 172_522_000, "short ton", "†")] * 6)
    write_document_html(Document("", "", [Section("", [figures])]), tmp_path / "page.html")
    page = browser.new_page(viewport={"width": 700, "height": 900})
    page.goto((tmp_path / "page.html").as_uri())
    count_lines = """figure => {
        const range = document.createRange();
        range.selectNode(figure.firstChild);
        return range.getClientRects().length;
    }"""
    for media in ("screen", "print"):
        page.emulate_media(media=media)
        assert [one.evaluate(count_lines) for one in page.locator(".big").all()] == [1] * 6
