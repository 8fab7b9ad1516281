"""Units of measure: the closed table, and how people write them."""

from asphalt_batch.units.parsing import (
    factor_unit,
    factor_unit_in_kg_per_t,
    is_bare_gallon,
    looks_like_unit,
    parse_unit,
    unit_named,
)
from asphalt_batch.units.qualifiers import split_per, split_scale
from asphalt_batch.units.table import (
    KG_PER_LB,
    KG_PER_SHORT_TON,
    KG_PER_T,
    KG_PER_T_IN_LB_PER_SHORT_TON,
    M2_PER_SQUARE,
    M3_PER_FT3,
    M3_PER_US_GAL,
    M_PER_FT,
    RANKINE_AT_ZERO_F,
    REPORT_MASS_KG,
    UNITS,
    Kind,
    Unit,
    UnitError,
    names_of,
)

__all__ = [
    "KG_PER_LB",
    "KG_PER_SHORT_TON",
    "KG_PER_T",
    "KG_PER_T_IN_LB_PER_SHORT_TON",
    "M2_PER_SQUARE",
    "M3_PER_FT3",
    "M3_PER_US_GAL",
    "M_PER_FT",
    "RANKINE_AT_ZERO_F",
    "REPORT_MASS_KG",
    "UNITS",
    "Kind",
    "Unit",
    "UnitError",
    "factor_unit",
    "factor_unit_in_kg_per_t",
    "is_bare_gallon",
    "looks_like_unit",
    "names_of",
    "parse_unit",
    "split_per",
    "split_scale",
    "unit_named",
]  # fmt: skip
