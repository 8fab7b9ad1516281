"""The notation keys, which inventories write in place of a number, and our own kinds of gap."""

NOTATION_KEYS = {
    "NE": "not estimated",
    "C": "confidential",
    "IE": "included elsewhere",
    "NR": "not relevant",
    "NO": "not occurring",
    "NA": "not applicable",
}

# The source has no method for the pollutant: NE if it stands alone, but no gap in a sum.
NO_METHOD = "no method"
MISSING, NOT_DUE = "missing", "not due"
# The row has a number, but from a gap that was filled.
FILLED = "filled"
# The gaps that make a total incomplete. Reports mark such a total with †.
INCOMPLETE_GAPS = ("NE", "C", MISSING, FILLED)
INCOMPLETE_NOTE = (
    "leaves out what is not estimated, confidential or missing, or includes a filled gap"
)
# Why a row has no number, the gravest first. A total keeps the gravest gap of its rows.
GAPS = (*INCOMPLETE_GAPS, "IE", "NR", NO_METHOD, "NO", "NA", NOT_DUE, "")
# The keys that mean that nothing was emitted.
NO_EMISSION_KEYS = ("NO", "NA")
