"""The sheets Tanks and Loading. The columns that they share come first."""

from dataclasses import replace

from asphalt_batch.sheets import shared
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
    grades=shared.BINDER_GRADES, other_products=f"{shared.ANY_CUTBACK}|{shared.ANY_EMULSION}",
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
_IN_MMHG = ("mmHg", "ln mmHg", "log mmHg", "torr", "dimensionless")
# A site's own measurements. The ranges are ours, and lie well around Trumbore's Tables 2 and 3.
VAPOUR_COLUMNS = (
    Column(
        "pressure_a", "Vapour pressure a", "number",
        "The site's own a in ln P = a − b/T, with P in mmHg and T in °R. Blank: Trumbore's.",
        ("vapor pressure a", "vapour pressure constant a", "vapor pressure constant a",
         "Clausius-Clapeyron a"),
        minimum=10, maximum=35, header_notes=_IN_MMHG,
    ),
    Column(
        "pressure_b", "Vapour pressure b", "number",
        "The b that goes with Vapour pressure a. Give both or neither.",
        ("vapor pressure b", "vapour pressure constant b", "vapor pressure constant b",
         "Clausius-Clapeyron b"),
        kinds=(Kind.ABSOLUTE_TEMPERATURE,), unit="°R", minimum=5000, maximum=30_000,
    ),
    Column(
        "log_log_a", "Log-log A", "number",
        "The site's own A in log P = A log T + B, with P in mmHg and T in °F.",
        ("log-log constant A",), minimum=3, maximum=15, header_notes=_IN_MMHG, in_template=False,
    ),
    Column(
        "log_log_b", "Log-log B", "number", "The B that goes with Log-log A. Give both or neither.",
        ("log-log constant B",), minimum=-40, maximum=-5, header_notes=_IN_MMHG,
        in_template=False,
    ),
    Column(
        "vapour_g_mol", "Vapour molecular weight", "number",
        "Measured in the vapour, and not in the liquid asphalt. Blank: Trumbore's 84.",
        ("vapor molecular weight", "vapour MW", "vapor MW", "molecular weight"),
        kinds=(Kind.MOLECULAR_WEIGHT,), unit="g/mol", minimum=16, maximum=400,
    ),
)  # fmt: skip
NON_VOC_SHARE = shared.efficiency(
    "non_voc_pct", "Non-VOC share",
    "The share of the LEL reading that remains behind a charcoal tube. "
    "Blank: 52% for oxidized asphalt, and otherwise none.",
    "non-VOC", "non-VOC fraction", "non-VOC share of LEL", "non-VOC LEL share", "LEL non-VOC share",
    "LEL not VOC", "not VOC",
)  # fmt: skip
HEATING_CYCLES = Column(
    "cycles", "Heating cycles", "number",
    "How many times the tank goes through its Temperature swing in the whole period. "
    "Blank: once a day.",
    ("cycles", "heat cycles", "number of heating cycles"), maximum=8784, is_reading=True,
    header_notes=("count", "number", "no", "n", "cycles", "per period", "in the period"),
)  # fmt: skip


def _length(key: str, name: str, help: str, *synonyms: str) -> Column:
    return Column(
        key, name, "number", help, synonyms,
        kinds=(Kind.LENGTH,), unit="m", us_unit="ft", minimum=0.1, maximum=200,
    )  # fmt: skip


TANKS = shared.activity_sheet(
    "tank", "Tanks",
    "Hot storage tanks. Give throughput and temperature, or vent flow and LEL.", "amount_t",
    Column("tank", "Tank", "text", "The tank's name or number.",
           ("tank ID", "tank name", "tank no", "tank number"),
           describes="equipment"),
    ASPHALT_CLASS,
    replace(THROUGHPUT, required=False),
    replace(TEMPERATURE, required=False),
    shared.ASPHALT_DENSITY,
    Column(
        "orientation", "Orientation", "choice", "Blank: vertical.", ("tank orientation", "shape"),
        choices={"vertical": ("upright", "V", "vert"), "horizontal": ("lying", "H", "horiz")},
        describes="operation",
    ),
    _length("diameter_m", "Diameter", "With Height, it gives the turnovers.", "tank diameter"),
    _length("height_m", "Height", "The shell's height, or a horizontal tank's length.",
            "length", "tank height", "shell height", "height or length", "height/length"),
    Column(
        "swing_c", "Temperature swing", "number",
        "The vapour space's range in a day, or in one heating cycle. "
        "Blank for an insulated tank held at temperature.",
        ("swing", "daily temperature swing", "temp swing", "daily temperature range"),
        kinds=(Kind.TEMPERATURE_CHANGE,), unit="°C", us_unit="°F", maximum=150,
    ),
    *VENT_COLUMNS,
    synonyms=("tank", "storage", "storage tanks", "asphalt tanks", "bitumen tanks"),
    last=(HEATING_CYCLES, *VAPOUR_COLUMNS, NON_VOC_SHARE),
)  # fmt: skip

LOADING = shared.activity_sheet(
    "loading", "Loading", "Hot asphalt loaded into trucks or rail cars.", "amount_t",
    ASPHALT_CLASS,
    replace(THROUGHPUT, help="Asphalt loaded during the period, by mass or by volume."),
    TEMPERATURE,
    Column(
        "loading_mode", "Loading mode", "choice",
        "submerged clean is into a clean tank. Blank: splash, the highest.",
        ("mode", "loading method", "loading type", "method"),
        choices={
            "splash": ("splash loading", "splash fill"),
            "submerged": ("submerged loading", "submerged fill", "bottom loading"),
            "submerged clean": ("submerged clean tank", "clean submerged"),
            "vapour balance": ("vapor balance", "vapour balanced", "vapor balanced"),
        },
        describes="operation",
    ),
    shared.ASPHALT_DENSITY,
    *VENT_COLUMNS,
    synonyms=("truck loading", "loading rack", "loading racks", "load-out"),
    last=VAPOUR_COLUMNS,
)  # fmt: skip
