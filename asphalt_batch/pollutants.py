"""The pollutants, and the notation keys that stand where there is no number."""

POLLUTANTS = ("NMVOC", "TSP", "PM10", "PM2.5", "BC", "CO", "NOx", "SO2", "H2S", "TOC", "CH4")

# The two that lead a report: what the solvents give off, and the dust.
HEADLINE = ("NMVOC", "TSP")

FULL_NAMES = {
    "NMVOC": "Non-methane volatile organic compounds",
    "TSP": "Total suspended particles",
    "PM10": "Particles under 10 µm",
    "PM2.5": "Particles under 2.5 µm",
    "BC": "Black carbon",
    "CO": "Carbon monoxide",
    "NOx": "Nitrogen oxides",
    "SO2": "Sulphur dioxide",
    "H2S": "Hydrogen sulphide",
    "TOC": "Total organic compounds",
    "CH4": "Methane",
}

# (part, whole): a part can never exceed its whole, and the two must never be added.
PARTS = (("PM10", "TSP"), ("PM2.5", "PM10"), ("BC", "PM2.5"), ("NMVOC", "TOC"), ("CH4", "TOC"))

# Where rows with different keys are added up, the first of these that occurs is shown.
NOTATION_KEYS = {
    "NE": "not estimated",
    "C": "confidential",
    "IE": "included elsewhere",
    "NR": "not relevant",
    "NO": "not occurring",
    "NA": "not applicable",
}
