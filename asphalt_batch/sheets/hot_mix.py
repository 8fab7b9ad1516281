"""The Hot mix sheet."""

from dataclasses import replace

from asphalt_batch.sheets import shared
from asphalt_batch.units import Kind
from asphalt_batch.workbook.columns import Column

TIER_1_PLANT = "Tier 1"
# The European editions know only gas, oil and other.
FUEL_FAMILY = {"heavy oil": "oil", "waste oil": "other", "propane": "gas"}


def _oils(*grades: int) -> tuple[str, ...]:
    """The ways to write these grades of fuel oil, such as "No. 2 oil"."""
    forms = ("No. {} oil", "No. {} fuel oil", "#{} oil", "#{} fuel oil", "fuel oil No. {}",
             "fuel oil #{}")  # fmt: skip
    return tuple(form.format(grade) for grade in grades for form in forms)


def _plants(*types: str) -> tuple[str, ...]:
    """The ways in which the publications name plants of these types."""
    nouns = ("plant", "plants", "process", "hot mix plant", "hot mix asphalt plant")
    return tuple(f"{name} {noun}" for name in types for noun in nouns)


BASIS = Column(
    "basis", "Basis", "choice",
    "mix if the amount includes the aggregate; binder if it is asphalt cement only. Blank: mix.",
    ("amount basis", "measured as"),
    choices={
        "mix": ("hot mix", "product", "total mix", "asphalt mix", "mixture", "HMA"),
        "binder": ("bitumen", "asphalt cement", "asphalt binder", "bitumen binder"),
    },
    describes=None,
)  # fmt: skip
PLANT = Column(
    "plant", "Plant type", "choice",
    "Parallel flow and counter flow plants are drum plants. Tier 1 is the average plant.",
    ("plant", "type of plant", "technology", "process", "mixer type", "type"),
    choices={
        "batch": ("batch mix", "batch plant", "batch mix plant", "batching",
                  "batching plant", "batch type", "batch mixer", "discontinuous", "discontinu",
                  "discontinua", "Chargenanlage", "Chargenmischanlage",
                  *_plants("batch", "batch mix", "discontinuous")),
        "drum": ("drum mix", "drum plant", "drum mix plant", "parallel flow", "counter flow",
                 "parallel flow drum", "counter flow drum", "drum parallel flow",
                 "drum counter flow", "drum mixer", "drum type", "dryer drum", "double drum",
                 "double barrel", "counter flow drum mix", "parallel flow drum mix",
                 "continuous drum", "Trommelmischanlage", "tambour", "tambor",
                 *_plants("drum", "drum mix", "parallel flow", "counter flow",
                          "parallel flow drum mix", "counter flow drum mix")),
        TIER_1_PLANT: ("average", "average plant"),
    },
    # The Guidebooks list these apart from batch, parallel flow and counter flow plants.
    without_factors=("continuous", "continuous mix", *_plants("continuous", "continuous mix")),
    advice_without_factors="Write drum if the mix is made in the drying drum. "
    f"Otherwise write {TIER_1_PLANT}, which is the average plant.",
)  # fmt: skip
FUEL = Column(
    "fuel", "Fuel", "choice",
    "What the dryer burns. oil is No. 2, and heavy oil No. 6. propane (LPG) counts as gas.",
    ("fuel type", "dryer fuel", "burner fuel"),
    choices={
        "gas": ("natural gas", "gas-fired", "natural gas-fired", "NG", "nat gas", "LNG", "CNG",
                "mains gas", "pipeline gas", "Erdgas", "gaz", "gaz naturel", "gas natural",
                "aardgas", "metano"),
        "oil": ("fuel oil", "oil-fired", "diesel", "heating oil", "gas oil", "diesel oil",
                "diesel fuel", "distillate", "distillate oil", "light fuel oil", "light oil",
                "furnace oil", "LFO", "Heizöl", "Heizöl EL", "fioul", "gasóleo", "gasolio",
                *_oils(2, 4)),
        "heavy oil": ("residual oil", "heavy fuel oil", "HFO", *_oils(5, 6)),
        "waste oil": ("used oil", "drain oil", "recycled oil", "recycled fuel oil", "RFO",
                      "waste/drain/#6 oil", "waste or No. 6 oil"),
        "propane": ("LPG", "LP", "LP gas", "liquefied petroleum gas", "liquified petroleum gas",
                    "liquid petroleum gas", "liquid propane", "propane gas", "propane-fired",
                    "LPG-fired", "propane/LPG", "LPG/propane", "propane (LPG)", "LPG (propane)",
                    "butane", "Flüssiggas", "Propan", "GPL", "GLP", "propano"),
        "other": ("other fuel",),
    },
    describes="operation",
)  # fmt: skip
CONTROL = shared.control(
    "The dust control. It cuts particles hundreds of times, so please name it.",
    scrubber=("wet scrubber", "venturi", "venturi scrubber", "venturi / wet scrubber",
              "scrubbers", "wet scrubbers", "venturi wet scrubber", "wet washer", "wet collector",
              "Nasswäscher"),
    fabric_filter=("baghouse", "bag filter", "baghouse filter", "fabric filters", "FF", "baghouses",
                   "bag filters", "filter bags", "fabric", "cloth filter", "pulse jet baghouse",
                   "fabric filter (baghouse)", "baghouse (fabric filter)", "cyclone + baghouse",
                   "cyclone and baghouse", "Gewebefilter", "Schlauchfilter", "filtre à manches",
                   "filtro de mangas"),
)  # fmt: skip
_WARM = ("warm mix", "warm mix asphalt", "WMA")

SHEET = shared.activity_sheet(
    "hot_mix", "Hot mix", "Asphalt mixed at hot mix plants.", "amount_t",
    shared.amount("Hot mix produced, or binder used if Basis says so.", "production", "hot mix",
                "mix produced", "hot mix produced"),
    # An unknown fuel is read as "other" here, but not in the local factor table, where a factor
    # for one rare fuel must not fit all the others.
    BASIS, PLANT, replace(FUEL, otherwise="other"), CONTROL,
    shared.control_efficiency("A measured dust removal, which replaces the published one."),
    synonyms=("hot mix asphalt", "HMA", "hot mix plants", "hot mix bitumen", *_WARM),
    last=(
        Column(
            "mix_type", "Mix type", "text",
            "hot or warm, for EPA's paving VOC. Any other name is kept for the record.",
            ("type of mix", "mixture type"), choices={"hot": (), "warm": ()},
        ),
        Column(
            "binder_pct", "Binder content", "number",
            "The binder's share of the mix. Blank: 8%, or 5% for EPA's paving VOC.",
            ("bitumen content", "asphalt content", "AC content", "binder share"),
            kinds=(Kind.PERCENT_BY_WEIGHT, Kind.PERCENT), unit="wt %", minimum=0.001, maximum=100,
            doubtful_up_to=1,
        ),
    ),
)  # fmt: skip
SHEET = replace(
    SHEET,
    implies=dict.fromkeys(_WARM, ("Mix type", "warm")),
    variants={"Warm mix": {"Mix type": "warm"}, "Binder for hot mix": {"Basis": "binder"}},
)
