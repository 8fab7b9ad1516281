"""Made-up places and plants, and the words that senders put on summary rows."""

REGIONS = (
    "Alder", "Birchwood", "Cedar Falls", "Dunmore", "Elmstead", "Fernhill", "Glenrock", "Harlow",
    "Ironvale", "Juniper", "Kestrel", "Larkfield", "Marsh End", "Norbury", "Oakridge", "Pinecrest",
    "North", "South", "East", "West", "Upper Vale", "Lower Vale",
)  # fmt: skip
SITES = (
    "Mill Road", "Quarry Lane", "Riverside", "Depot Street", "Hilltop", "Canal Side", "Old Kiln",
    "Station Yard", "Ferry Point", "Gravel Pit", "Airfield", "Long Acre",
)  # fmt: skip
MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip
ENGLISH_TOTALS = ("Total", "Total", "TOTAL", "Totals", "Sum", "Tot.", "Overall", "Combined")
FOREIGN_TOTALS = (
    "Summe", "Gesamt", "Ergebnis", "Totale", "Totaal", "Ensemble", "Razem", "Celkem", "Yhteensä",
    "Összesen", "Toplam", "Jumla", "Samtals", "Kokku", "Iš viso", "Cyfanswm", "Итого", "Σύνολο",
    "合計", "합계", "المجموع", "รวม", "Tổng cộng",
)  # fmt: skip


def invented_word(rng):
    syllables = (rng.choice("bdfgklnprvz") + rng.choice("aeiou") for _ in range(rng.randint(3, 4)))
    return ("".join(syllables) + rng.choice("kmnrx")).capitalize()


def summary_word(rng, english=ENGLISH_TOTALS, foreign=FOREIGN_TOTALS):
    """A label, and whether a reader of English would understand it."""
    draw = rng.random()
    if draw < 0.55:
        return rng.choice(english), True
    return rng.choice(foreign) if draw < 0.8 else invented_word(rng), False
