"""The columns that the Tanks and Loading sheets share."""

from dataclasses import replace

from asphalt_batch.sheets import grades, shared
from asphalt_batch.units import Kind
from asphalt_batch.workbook.columns import Column

ASPHALT_CLASS = Column(
    "asphalt_class", "Asphalt class", "choice",
    "flux is feedstock for blowing; oxidized is air-blown roofing asphalt. A grade such as "
    "PG 64-22, 50/70 or 85/25 will do.",
    ("class", "bitumen class", "asphalt type", "bitumen type", "product", "material"),
    required=True,
    choices={
        name: tuple(f"{word}{ending}" for word in words for ending in ("", " asphalt", " bitumen"))
        for name, words in {
            "flux": ("flux", "roofing flux"),
            "paving": ("paving", "paving grade"),
            "oxidized": ("oxidized", "oxidised", "blown", "air-blown"),
        }.items()
    },
    grades=grades.BINDER, other_products=f"{grades.ANY_CUTBACK}|{grades.ANY_EMULSION}",
)  # fmt: skip
THROUGHPUT = replace(
    shared.amount("Asphalt pumped in during the period, by mass or by volume.", by_volume=True),
    name="Throughput",
    synonyms=("amount", "quantity", "volume", "loaded", "amount loaded", "asphalt throughput"),
)
TEMPERATURE = Column(
    "temperature_c", "Temperature", "number", "The asphalt's bulk temperature.",
    ("temp", "bulk temperature", "asphalt temperature", "storage temperature",
     "loading temperature"),
    required=True, kinds=(Kind.TEMPERATURE,), unit="°C", us_unit="°F", maximum=700,
)  # fmt: skip
DENSITY = shared.density(
    "density_kg_l", "Density", "The asphalt's density, if known.", "asphalt density"
)
VENT_COLUMNS = (
    Column(
        "lel_pct", "LEL", "number",
        "The vapour space's combustible gas reading, in % of the lower explosive limit.",
        ("LEL reading", "lower explosive limit"), kinds=(Kind.PERCENT,), unit="%", maximum=500,
        is_reading=True,
    ),
    Column(
        "flow_m3_h", "Vent flow", "number", "The fume fan's flow. Blank if there is no fan.",
        ("flow", "fan flow", "flow rate", "vent flow rate", "fume flow"),
        kinds=(Kind.FLOW,), unit="m3/h", us_unit="cfm", maximum=1e7,
    ),
    Column(
        "hours", "Hours", "number", "How long the fan ran. Blank: the whole period.",
        ("operating hours", "fan hours", "run hours"), kinds=(Kind.TIME,), maximum=8784,
        is_reading=True,
    ),
    shared.control(
        "What treats the fumes. An incinerator needs a control efficiency.",
        fibre_bed=("fiber bed", "fibre bed filter", "fiber bed filter", "fibre", "fiber",
                   "fibre bed mist eliminator", "fiber bed mist eliminator"),
        incinerator=("incineration", "thermal oxidizer", "thermal oxidiser", "afterburner", "RTO",
                     "regenerative thermal oxidizer", "regenerative thermal oxidiser",
                     "fume incinerator", "thermal incinerator"),
    ),
    shared.efficiency(
        "capture_pct", "Capture efficiency", "The fumes that reach the control. Blank: all.",
        "capture",
    ),
    shared.control_efficiency("What the control removes. Blank for a fibre bed: 90% of particles."),
)  # fmt: skip
