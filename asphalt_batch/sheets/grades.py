"""Product grades as patterns in lower case, by the choice that each stands for."""

CUTBACK = {
    short: rf"{short.lower()}[ -]?\d{{1,4}}|{speed}[ -]cur(?:e|ing)"
    for short, speed in (("RC", "rapid"), ("MC", "medium"), ("SC", "slow"))
}
EMULSION = {
    choice: rf"(?:pm|lm)?c?(?:hf)?(?:{letters})(?:\d{{1,3}}[a-z]{{0,3}})?"
    for choice, letters in (("RS", "rs"), ("MS", "ms"), ("SS", "ss|qs"))
}

# A paving grade is a range of penetration. An oxidized one is a softening point and then a
# penetration, so that 85/100 is paving and 85/25 is not.
_PENETRATION = (
    "10/20|15/25|20/30|30/40|30/45|35/50|40/50|40/60|50/70|60/70|60/80|60/90|70/100|80/100|85/100|"
    "90/130|100/150|120/150|150/200|160/220|180/200|200/300|250/330|330/430|"
    "10/40|25/55|40/100|45/80|65/105|75/130|90/150|120/200"
)
_SOFTENING_AND_PENETRATION = "(?:[789][05]|1[0-5][05])/(?:5|7|[123][05]|40)"
BINDER = {
    "paving": r"pg ?\d\d[shve]?(?: ?- ?\d\d)?[a-z]{0,3}|(?:ac|vg|ar)[ -]?\d{1,5}[a-z]{0,2}|"
    r"c(?:170|320|450|600)|(?:pmb|crmb)\d*|asphalt cement|"
    rf"(?:b|pen)?(?:{_PENETRATION.replace('/', ' ?[/-] ?')})(?:pen)?",
    "oxidized": rf"r?{_SOFTENING_AND_PENETRATION.replace('/', ' ?[/-] ?')}|"
    r"type ?(?:i{1,3}|iv)|oxidi[sz]ed|blown",
    "flux": "flux",
}

ANY_CUTBACK = "|".join((*CUTBACK.values(), "cut[ -]?backs?"))
ANY_EMULSION = r"emulsi\w+"
ANY_MIX = r"(?:hot|warm)[ -]?mix|hma|wma"
