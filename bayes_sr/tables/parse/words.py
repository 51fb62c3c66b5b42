"""Words that say which of a stock's fish a column counts."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


ADULTS = _words("adult adults aeq")
JUVENILES = _words(
    "smolt smolts presmolt presmolts fry parr juvenile juveniles juv yoy fingerling fingerlings larvae "
    "outmigrant outmigrants emigrants saumoneaux yearlings subyearlings alevins"
)
FEMALES = _words("female females efs")
WILD = _words("wild nor nos pnos fracwild unmarked unclipped")
NATURAL = _words("natural nat")
HATCHERY = _words("hatchery hatch hat hos hor phos stray strays mark marked clip clipped")
REPEATS = _words("repeat repeats kelt kelts")
FISHERIES = _words(
    "commercial comm sport recreational subsistence personal troll net gillnet seine fsc tribal aboriginal"
)
REMOVALS = FISHERIES | {"broodstock"}
# Alone, a count of wild fish or of females may be what the user means. A count of these is not.
MINOR_PARTS = HATCHERY | REPEATS | REMOVALS | _words("jack jacks male males")
PARTS = MINOR_PARTS | WILD | NATURAL | FEMALES
BIOMASS = _words("ssb biomass bio mass")
# A well-known name may have these beside it.
USUAL = (ADULTS | JUVENILES | FEMALES | WILD | NATURAL) | _words(
    "effective origin spring summer fall autumn winter early late final reconstructed expanded mean from "
    "at to and survey fishing s w redd redds egg eggs large weir tower sonar didson"
)
# These are about the fish or their river, and count no adults.
COVARIATES = _words(
    "yield surplus flow discharge sst temp temperature pdo npgo enso rain rainfall precipitation salinity "
    "days release releases released eggs fecundity f fbar m smsy pressure mortality row mean average avg"
)
