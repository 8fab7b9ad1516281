"""The written chapter. Expected emissions are worked out from the Guidebook's factors."""

import io
import zipfile
from pathlib import Path

import docx
import openpyxl
import pytest
from docx.oxml.ns import qn

import asphalt_batch
from asphalt_batch import factors
from asphalt_batch.analysis.quality import run_quality_checks
from asphalt_batch.api.exports import ExportJob
from asphalt_batch.exports.chapter.wording import WORDING
from asphalt_batch.factors.publications import citation_notes, citations
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.sources import SOURCES
from tests.support.in_memory import inventory_of
from tests.support.workbooks import write
from tests.support.workspaces import drop

HEADERS = ["Region", "Period", "Amount [t]", "Plant type", "Control device"]
PAVING = "2D3b Road paving with asphalt"


def hot_mix(*rows):
    return {"Hot mix": [HEADERS, *([*row, None, None][:5] for row in rows)]}


SERIES = hot_mix(("North", "2024", 400_000), ("North", "2025", 250_000), ("North", "2026", 200_000))


class Chapter:
    """A written chapter, read back."""

    def __init__(self, exported):
        self.path, self.notes = exported.path, {note.code: note for note in exported.notes}
        self.document = docx.Document(self.path)
        self.text = "\n".join(map(text_of, self.document.element.body.iter(qn("w:p"))))

    def styled(self, name):
        return [text_of(one._p) for one in self.document.paragraphs if one.style.name == name]

    def table(self, caption):
        [table] = [
            one for one in self.document.tables if caption in text_of(one._tbl.getprevious())
        ]
        return [[cell.text for cell in row.cells] for row in table.rows]


def text_of(element):
    return "".join(text.text or "" for text in element.iter(qn("w:t")))


@pytest.fixture
def chapter_of(tmp_path):
    def written(sheets, year=2026, settings=None, **options):
        inventory = run_quality_checks(inventory_of(sheets, **settings or {}))
        return Chapter(ExportJob("chapter", year, tmp_path / "c.docx", options).write(inventory))

    return written


def test_a_series_gives_its_activity_trend_factors_and_chart(chapter_of):
    chapter = chapter_of(SERIES)
    assert chapter.styled("Heading 1") == ["Overview", PAVING, "References"]
    assert chapter.table("Activity data")[1:] == [
        ["2024", "400,000"], ["2025", "250,000"], ["2026", "200,000"]
    ]  # fmt: skip
    # Tier 1 is 16 g of NMVOC and 14 kg of TSP a tonne.
    assert chapter.table("Emissions from")[-1][:3] == ["2026", "3.20", "2,800"]
    assert "Since 2025 (4.00 t) they fell by 20%, while the activity fell by 20%." in chapter.text
    assert "Since 2024 (6.40 t) they fell by 50%" in chapter.text
    factor = ["Hot mix", "Emission factor: NMVOC", "16 g/t", "3 to 100", "EMEP/EEA 2016 Table 3.1"]
    assert factor in chapter.table("Factors for")
    assert "database of February 2026" in chapter.text
    assert "no activity data for 2D3c Asphalt roofing, so it is reported as NE" in chapter.text
    assert f"with {len(chapter.styled('To Complete'))} gaps" in chapter.notes["chapter-gaps"]

    fields = chapter.document.element.xpath("//w:fldSimple/@w:instr")
    assert len(fields) == len(chapter.styled("Caption"))
    assert set(fields) == {r"SEQ Table \* ARABIC", r"SEQ Figure \* ARABIC"}
    with zipfile.ZipFile(chapter.path) as package:
        book = openpyxl.load_workbook(io.BytesIO(package.read("word/embeddings/chart1.xlsx")))
    assert [cell.value for cell in book.active["B"][1:]] == pytest.approx([6.4, 4, 3.2])


def test_later_years_are_left_out(chapter_of):
    assert [row[0] for row in chapter_of(SERIES, 2025).table("Activity")] == [
        "Year",
        "2024",
        "2025",
    ]


def test_a_year_with_missing_reports_is_marked_and_not_compared(chapter_of):
    rows = ("North", "2025", 250_000), ("South", "2025", 250_000), ("North", "2026", 200_000)
    chapter = chapter_of(hot_mix(*rows))
    assert chapter.table("Emissions by category")[1] == ["NMVOC [t]", "3.20†"]
    assert "cannot be compared, because reports are missing for 2026" in chapter.text
    assert "South did not report" in chapter.text
    assert "fell by" not in chapter.text


def test_what_is_not_estimated_is_never_zero(chapter_of):
    chapter = chapter_of(hot_mix(("North", "2025", 250_000), ("North", "2026", "NE")))
    assert chapter.table("Activity data")[-1] == ["2026", "NE"]
    assert set(chapter.table("Emissions from")[-1]) == {"2026", "NE"}


def test_the_dryers_gases_are_a_category_of_their_own(chapter_of):
    chapter = chapter_of(SERIES, settings={"methods": {"dryer_combustion": True}})
    table = {row[0]: row[1:] for row in chapter.table("Emissions by category")}
    assert table["Pollutant"] == ["2D3b", "1A2gviii"]
    assert table["NMVOC [t]"] == ["3.20", "NA"]
    assert table["NOx [t]"] == ["NA", "7.12"]  # 35.6 g/t


def test_a_key_category_on_tier_1_is_named_with_its_share(chapter_of):
    rows = ("North", "2026", 100_000), ("South", "2026", 300_000, "batch", "fabric filter")
    chapter = chapter_of(hot_mix(*rows), key_category="2.D.3.b:voc")
    assert "key category for NMVOC. It is still on Tier 1 for 25% of NMVOC." in chapter.text
    assert "25% of NMVOC" in chapter.notes["chapter-key-category-on-tier-1"]
    on_tier_2 = chapter_of(hot_mix(rows[1]), key_category=["2D3b"])
    assert "chapter-key-category-on-tier-1" not in on_tier_2.notes


def test_the_us_document_goes_by_source_with_us_names_and_units(chapter_of):
    settings = {"methods": {"guidebook": "ap-42"}, "report": {"mass_unit": "short ton"}}
    sheets = hot_mix(("North", "2026", 907_184.74, "drum", "fabric filter"))
    chapter = chapter_of(sheets, settings=settings)
    assert chapter.styled("Heading 1") == ["Overview", "Hot mix", "References"]
    assert chapter.table("Activity data")[1] == ["2026", "1,000,000"]
    assert "VOC [short ton]" in chapter.text
    assert not any(word in chapter.text for word in ("NMVOC", "2D3b", "Tier", "Annex"))


def test_a_template_keeps_its_styles_and_the_text_around_the_chapter(chapter_of, tmp_path):
    template = docx.Document()
    for text in ("Our agency", "{{chapter}}", "Imprint"):
        template.add_paragraph(text)
    template.styles["Heading 1"].font.name = "Georgia"
    for name in ("Caption", "List Bullet", "Heading 2"):
        template.styles[name].delete()
    template.save(tmp_path / "agency.docx")
    chapter = chapter_of(SERIES, template=tmp_path / "agency.docx")
    assert chapter.text.startswith("Our agency\nEmissions from asphalt in 2026")
    assert chapter.text.endswith("Imprint")
    assert "{{" not in chapter.text
    assert chapter.document.styles["Heading 1"].font.name == "Georgia"
    assert chapter.styled("Caption")[0] == "Table 1. Emissions by category, 2026"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"key_category": "2D3x"}, "Use 2D3b"),
        ({"key_category": "2D3b:Hg"}, "no estimate for 'Hg'"),
        ({"template": __file__}, "cannot be opened as a Word document"),
        ({"previous_edition": "2025"}, "Only a workspace"),
    ],
)
def test_a_wrong_option_is_refused(chapter_of, options, words):
    with pytest.raises(UsageError, match=words):
        chapter_of(SERIES, **options)


def test_recalculations_are_measured_from_last_years_first_edition(workspace, tmp_path):
    def exported(**options):
        return Chapter(workspace.export("chapter", 2026, tmp_path / "c.docx", **options))

    drop(workspace, "a.xlsx", hot_mix(("North", "2023", 240_000), ("North", "2025", 250_000)))
    workspace.process()
    workspace.refresh("2025")
    drop(workspace, "b.xlsx", hot_mix(("North", "2025", 300_000), ("North", "2026", 200_000)))
    workspace.process()
    workspace.refresh("2025")
    chapter = exported()
    assert chapter.table("Activity data")[1:3] == [["2023", "240,000"], ["2024", "missing"]]
    row = ["2025", "NMVOC [t]", "4.00", "4.80", "0.800", "20.0"]
    assert chapter.table("Recalculations")[1] == row
    assert "The activity data were revised for hot mix." in chapter.text
    since_revision = exported(previous_edition="inventory-2025-rev2")
    assert (
        "No figure has been recalculated since the edition inventory-2025-rev2"
        in since_revision.text
    )


def test_the_command_takes_several_key_categories(cli, tmp_path):
    path = write(tmp_path / "a.xlsx", SERIES)
    keys = ("--key-category", "2D3b:TSP", "--key-category", "2D3b:PM10")
    ran = cli("export", "chapter", path, "--year", 2026, "--out", "c.docx", *keys)
    assert (ran.status, "100% of TSP and 100% of PM10" in ran.text) == (0, True)


def test_libreoffice_opens_it(libreoffice, tmp_path):
    path = write(tmp_path / "a.xlsx", SERIES)
    exported = asphalt_batch.export("chapter", path, 2026, tmp_path / "c.docx")
    [converted] = libreoffice.convert([exported.path], "txt", tmp_path)
    assert "Figure 1. NMVOC [t] from 2D3b" in converted.read_text("utf-8")


def test_every_published_reference_has_a_full_citation():
    tables = {name for source in SOURCES.values() for name in source.tables}
    references = {factor.reference for name in tables for factor in factors.table(name)}
    uncited = {reference for reference in references if not citations([reference])}
    assert uncited == {"physical constant", "ours: all VOC evaporates"}


def test_only_the_tables_that_were_compared_are_said_to_be_current():
    assert "97.8%" in citation_notes(["EMEP/EEA 2016 Table 3.5"])[0]
    assert not citation_notes(["EMEP/EEA 2016 Table 3.7", "EMEP/EEA 2016 section 3.4.2"])


def test_a_small_source_whose_emission_per_tonne_moved_is_explained(chapter_of):
    headers = ["Region", "Period", "Throughput [t]", "Temperature [°C]", "Asphalt type"]
    tanks = [headers, ["North", "2025", 900, 180, "paving"], ["North", "2026", 900, 160, "paving"]]
    text = chapter_of(SERIES | {"Tanks": tanks}).text
    assert "had 20% less hot mix (NMVOC from 4.02 to 3.21 t)" in text
    assert "For tanks, the emission per tonne fell by" in text
    assert "from 180 °C to 160 °C" in text
    assert "The AP-42 method may overestimate" in text
    assert "3–5 times measured" not in text
    assert "replace the assumption" not in text


def test_every_worded_assumption_has_the_label_of_a_real_one():
    modules = Path(asphalt_batch.__file__).parent.rglob("*.py")
    code = "".join(path.read_text("utf-8") for path in modules)
    assert [label for label in WORDING["assumptions"] if f'"{label}"' not in code] == []


def test_an_imported_series_says_only_what_its_annex_said(tmp_path):
    implied = "implied: emission over activity in annex.xlsx"
    rows = [
        ["Source", "Pollutant", "Factor", "Unit", "Reference", "Years"],
        ["roofing_products", "NMVOC", "IE", None, "notation key in annex.xlsx", "2024"],
        ["roofing_products", "NMVOC", 5000, "g/t", implied, "2025"],
        ["roofing_products", "NMVOC", 500, "g/t", implied, "2026"],
        ["roofing_products", "BC", 0.00491667, "g/t", implied, "2024-2026"],
        ["roofing_products", "TSP", 1000, "g/t", implied, "2024-2026"],
    ]
    write(tmp_path / "factors.xlsx", {"Local factors": rows})
    settings = tmp_path / "asphalt-batch.toml"
    settings.write_text('[methods]\nlocal_factors = "factors.xlsx"\n')
    activity = [HEADERS[:3], *(["CH", year, 2000] for year in ("2024", "2025", "2026"))]
    path = write(tmp_path / "a.xlsx", {"Roofing products": activity})
    out = tmp_path / "c.docx"
    chapter = Chapter(asphalt_batch.export("chapter", path, 2026, out, settings=settings))
    by_year = [row[:2] for row in chapter.table("Implied factors by year")]
    assert by_year == [["Year", "NMVOC [g/t]"], ["2024", "IE"], ["2025", "5,000"], ["2026", "500"]]
    for words in (
        "say what the activity in that Annex I measures",
        "The change in the implied factor removed 9.00 t.",  # 2,000 t at 4.5 kg/t less
        "the emission per tonne fell by 90%",
        "IE means included elsewhere.",
        "There is no column for 2024: IE, included elsewhere.",
        "Say where the emissions marked IE are included.",
        "NMVOC. None of it has an interval.",
        "Write the name in place of CH.",
        "0.004917 g/t",
        "Cite the submission that the Annex I workbook annex.xlsx belongs to.",
    ):
        assert words in chapter.text
    for words in ("Factories", "Roofing products", "no estimate", "implied: "):
        assert words not in chapter.text
