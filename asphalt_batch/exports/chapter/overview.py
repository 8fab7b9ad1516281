"""The chapter's opening, which covers all categories, and its references."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.notation import INCOMPLETE_GAPS, INCOMPLETE_NOTE, NOTATION_KEYS
from asphalt_batch.common.periods import format_year_ranges
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.exports.annex_rows import sector_of
from asphalt_batch.exports.chapter.categories import Category, Chapter, annex_of
from asphalt_batch.exports.chapter.sections import warnings_on_sheets_of
from asphalt_batch.exports.chapter.trend import emissions_table
from asphalt_batch.exports.chapter.wording import WORDING, bullets, gap, paragraph
from asphalt_batch.factors.publications import LOCAL_PREFIX, citations
from asphalt_batch.reporting.content import alerts
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK, Block, Document, Section, Text
from asphalt_batch.reporting.content.unconfirmed import unconfirmed_alerts
from asphalt_batch.version import __version__


def title_of(chapter: Chapter) -> str:
    kind = "methods document" if chapter.is_us else "Informative Inventory Report"
    return f"Emissions from asphalt in {chapter.year}: {kind}"


def overview(chapter: Chapter, categories: Sequence[Category]) -> Document:
    sections = [
        Section(f"Emissions in {chapter.year}", list(_emissions(chapter, categories))),
        Section("Checks that apply to all categories", list(_checks(chapter, categories))),
    ]
    return Document("Overview", "", sections)


def _emissions(chapter: Chapter, categories: Sequence[Category]) -> Iterator[Block]:
    inventory = chapter.report.inventory
    regions = unique_values(inventory.rows.region)
    where = join_words(regions) if len(regions) <= 5 else count_of(len(regions), "region")
    are_codes = len(regions) <= 5 and all(re.fullmatch(r"[A-Z]{2,3}|\d+", one) for one in regions)
    if are_codes:
        where = f"the territory with the {'code' if len(regions) == 1 else 'codes'} {where}"
    years = [int(year) for year in unique_values(chapter.series.inventory.rows.year)]
    totals = [
        f"{chapter.report.format_mass(inventory.total_kg[name], name)}"
        f"{INCOMPLETE_MARK if _is_incomplete(categories, name) else ''}"
        f" of {chapter.report.name_of(name)}"
        for name in chapter.report.lead_pollutants
    ]
    yield paragraph(
        f"This chapter describes the emissions to air from asphalt in {where}.",
        f"The inventory has figures for {format_year_ranges(years).replace(', ', ' and ')}.",
        f"In {chapter.year} the emissions were {join_words(totals)}." if totals else "",
        "Some reports for that year are missing, as each category's completeness section shows."
        if any((category.missing.year == chapter.year).any() for category in categories)
        else "",
    )
    if are_codes:
        yield gap(f"Write the name in place of {join_words(regions)}.")
    if inventory.total_kg:
        by_category = {
            category.title if chapter.is_us else category.code: (category, chapter.year)
            for category in categories
        }
        title = f"Emissions by category, {chapter.year}"
        yield emissions_table(title, by_category, list(inventory.total_kg))
    yield Text(
        [
            f"Throughout, {INCOMPLETE_MARK} marks a figure that {INCOMPLETE_NOTE}. "
            f"{_key_definitions(chapter, categories)} "
            "Pollutants overlap, so one must not be added to another."
        ],
        "note",
    )
    described = [category.code for category in categories]
    for code in [code for code in chapter.annex if code not in described]:
        name = f"{code} {sector_of(code).long_name}"
        yield paragraph(f"There are no activity data for {name}, so it is reported as NE.")
        yield gap(f"Say whether {code} occurs, and why it is not estimated.")
    if not chapter.is_us and not chapter.key_categories:
        yield gap("Say which categories are key categories in the national inventory.")


def _key_definitions(chapter: Chapter, categories: Sequence[Category]) -> str:
    """A sentence for each notation key that occurs in any year."""
    # NE and NA also fill the cells of pollutants that a category has no line for.
    used = {"NA", *(key for category in categories for key in category.years_by_key)}
    used.update(str(entry.value) for entries in chapter.annex.values() for entry in entries)
    others = [
        f"{key} means {NOTATION_KEYS[key]}." for key in sorted(used & {*NOTATION_KEYS} - {"NE"})
    ]
    return " ".join(["NE means not estimated, and is not zero.", *others])


def _is_incomplete(categories: Sequence[Category], pollutant: str) -> bool:
    totals = pd.concat(category.totals for category in categories)
    totals = totals[(totals.year == categories[0].chapter.year) & (totals.pollutant == pollutant)]
    return bool(totals.gap.isin(INCOMPLETE_GAPS).any())


def _checks(chapter: Chapter, categories: Sequence[Category]) -> Iterator[Block]:
    inventory = chapter.report.inventory
    yield paragraph(
        f"The emissions were calculated with asphalt-batch {__version__},",
        "which made these checks.",
    )
    yield bullets(WORDING["checks"])
    of_categories = {warning for one in categories for warning in warnings_on_sheets_of(one)}
    findings = [
        *unconfirmed_alerts(inventory),
        *alerts.uncounted_file_alerts(inventory.workbooks, inventory.outstanding),
        *(other for other in chapter.series.inventory.warnings if other not in of_categories),
    ]
    if findings:
        yield paragraph("These findings concern the inventory as a whole.")
        yield bullets([finding.found for finding in findings])
        yield gap("Resolve these findings, or say why the figures are right.")
    yield gap("Describe any other checks, such as a review or a comparison with trade statistics.")


def references(categories: Sequence[Category]) -> Document:
    cited = {factor.reference for category in categories for factor in category.factors.factor}
    own = [
        reference.removeprefix(LOCAL_PREFIX)
        for reference in sorted(cited)
        if reference.startswith(LOCAL_PREFIX)
        and not citations([reference])
        and not annex_of(reference)
    ]
    blocks = [Text(sorted(citations(cited)))]
    for annex in sorted(set(map(annex_of, cited)) - {""}):
        blocks.append(gap(f"Cite the submission that the Annex I workbook {annex} belongs to."))
    if own:
        blocks.append(gap(f"Give the full reference for: {'; '.join(own)}."))
    blocks.append(gap("Add the references for the activity data."))
    return Document("References", "", [Section("", blocks)])
