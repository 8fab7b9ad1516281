"""The Hot mix sheet."""

from dataclasses import replace

from asphalt_batch.sheets import shared
from asphalt_batch.workbook.columns import Column

BASIS = Column(
    "basis", "Basis", "choice",
    "mix if the amount includes the aggregate; binder if it is asphalt cement only. Blank: mix.",
    ("amount basis", "measured as"),
    choices={
        "mix": ("hot mix", "product", "total mix", "asphalt mix", "mixture", "HMA"),
        "binder": ("bitumen", "asphalt cement", "asphalt binder", "bitumen binder"),
    },
)  # fmt: skip
PLANT = Column(
    "plant", "Plant type", "choice",
    "Parallel flow and counter flow plants are drum plants.",
    ("plant", "type of plant", "technology", "process", "mixer type", "type"),
    choices={
        "batch": ("batch mix", "batch plant", "batch mix plant", "batching",
                  "batching plant", "batch type", "batch mixer", "discontinuous", "discontinu",
                  "discontinua", "Chargenanlage", "Chargenmischanlage"),
        "drum": ("drum mix", "drum plant", "drum mix plant", "parallel flow", "counter flow",
                 "parallel flow drum", "counter flow drum", "drum parallel flow",
                 "drum counter flow", "drum mixer", "drum type", "dryer drum", "double drum",
                 "double barrel", "counter flow drum mix", "parallel flow drum mix",
                 "continuous drum", "Trommelmischanlage", "tambour", "tambor"),
    },
)  # fmt: skip
FUEL = Column(
    "fuel", "Fuel", "choice",
    "What the dryer burns, for species and the 2006 factors. Any fuel but gas and oil is other.",
    ("fuel type", "dryer fuel", "burner fuel"),
    choices={
        "gas": ("natural gas", "gas-fired", "natural gas-fired", "NG", "nat gas", "LNG", "CNG",
                "mains gas", "pipeline gas", "Erdgas", "gaz", "gaz naturel", "gas natural",
                "aardgas", "metano"),
        "oil": ("fuel oil", "oil-fired", "diesel", "heating oil", "gas oil", "No. 2 fuel oil",
                "diesel oil", "diesel fuel", "distillate", "distillate oil", "residual oil",
                "light fuel oil", "heavy fuel oil", "light oil", "heavy oil", "furnace oil", "HFO",
                "LFO", "Heizöl", "Heizöl EL", "fioul", "gasóleo", "gasolio",
                *(form.format(grade) for grade in (2, 4, 5, 6) for form in
                  ("No. {} oil", "No. {} fuel oil", "#{} oil", "#{} fuel oil", "fuel oil No. {}",
                   "fuel oil #{}"))),
        "other": ("other fuel",),
    },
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
SHEET = shared.activity_sheet(
    "hot_mix", "Hot mix", "Asphalt mixed at hot mix plants.", "amount_t",
    shared.amount("Hot mix produced, or binder used if Basis says so.", "production", "hot mix",
                "mix produced", "hot mix produced"),
    # Only here is any word a fuel: a local factor for one rare fuel must not fit all the others.
    BASIS, PLANT, replace(FUEL, otherwise="other"), CONTROL,
    shared.control_efficiency("A measured dust removal, which replaces the published one."),
    synonyms=("hot mix asphalt", "HMA", "hot mix plants", "hot mix bitumen"),
)  # fmt: skip
