"""The words by which tables say yes, no, absent, rejected or escaped, in any layer or file.

Each is written as `plain` leaves it, so test a cell by `plain(cell) in ABSENT`. What only one
portal says belongs in its profile, in `resources/importer/portals.ini`.
"""

from __future__ import annotations

import re
import unicodedata

_TICKS = frozenset("✓✔√☑✅")
_ZERO_DECIMALS = re.compile(r"(?<=\d)[.,]0+$")


def plain(name: str) -> str:
    """A name or a keyword without its case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("ø", "o"))
    return "".join(filter(str.isalnum, letters))


def keyword(cell: str) -> str:
    """A cell as `plain` leaves it, with 1.0 as 1, a tick as x, and an address as its last part."""
    cell = cell[:200].strip()
    if cell in _TICKS:
        return "x"
    if cell.startswith("http"):
        cell = cell.rpartition("/")[2]
    is_number = cell[:1] in "-+0123456789" and not any(map(str.isalpha, cell))
    return _ZERO_DECIMALS.sub("", cell) if is_number else plain(cell)


def words(text: str) -> frozenset[str]:
    """The words between spaces, each as `plain` leaves it."""
    return frozenset(map(plain, text.split()))


YES = words(
    """true t yes y 1 x ja j oui si sim sant sann wahr vrai waar verdadero verdadeiro vero
    kyllä tosi tak prawda ano pravda igen igaz jah да истина"""
)
NO = words(
    """false f no n 0 nej nei nein nee non não falskt falsk usann falsch faux onwaar falso ei
    epätosi nie fałsz nepravda nem hamis нет ложь"""
)
PRESENT = words(
    """present presence p detected detection seen observed found recorded common rare irregular
    presente presencia presença anwesend aanwezig närvarande tilstede funnen funnet pr obecny"""
)
ABSENT = words(
    """absent absence absences pseudoabsence pseudoabsent trueabsence not-present not-detected
    undetected non-detection no-detection not-found not-seen not-observed not-recorded not-refound
    not-recovered not-rediscovered none-seen none-found ausente ausencia no-detectado no-observado
    no-encontrado não-detectado abwesend nicht-gefunden nicht-nachgewiesen kein-nachweis
    negativnachweis nullnachweis afwezig niet-aangetroffen niet-gevonden niet-gezien nulwaarneming
    assente assenza non-rilevato non-observé non-détecté non-trouvé frånvarande ej-funnen
    ej-återfunnen ej-observerad ikke-funnet ikke-gjenfunnet ikke-fundet fraværende ei-havaittu
    nollahavainto nieobecny nieobecna nie-stwierdzono absente non-observée non-détectée non-trouvée
    non-revu non-revue non-retrouvé non-retrouvée no-detectada no-observada no-encontrada ausência
    não-encontrado não-observado non-trovato non-osservato nicht-beobachtet nicht-festgestellt
    nicht-vorhanden nicht-angetroffen nullbeobachtung fehlanzeige niet-waargenomen ej-påträffad
    inte-funnen ikke-gjennfunnet ikke-påvist ikke-observert ikke-set ei-löytynyt ei-leitud
    nenalezen nenalezeno nepřítomen nem-található отсутствует не-обнаружен не-найден not-located
    not-relocated not-caught no-catch nothing-found nothing-seen no-sighting no-sightings"""
)
REJECTED = words(
    """rejected not-accepted unaccepted incorrect invalid erroneous misidentified misidentification
    disapproved refuted implausible false-positive wrong unable-to-verify rejeté refusé invalide
    rechazado rejeitado inválido respinto abgelehnt verworfen unplausibel afgekeurd underkänd
    underkjent avvist forkastet afvist hylätty virheellinen odrzucony rejetée refusée
    invalidée non-valide rechazada rejeitada inválida respinta rifiutato rifiutata non-valido
    nicht-anerkannt fehlbestimmung ungültig ongeldig felaktig felbestämd feilbestemt ikke-godkjent
    ikke-godkendt odrzucona zamítnuto elutasítva отклонено not-valid not-approved"""
)
DOUBTFUL = words(
    """doubtful dubious uncertain unsure questionable queried suspect unreliable douteux incertain
    dudoso duvidoso dubbio zweifelhaft fraglich unsicher onzeker twijfelachtig osäker tveksam
    usikker epävarma douteuse incertaine dudosa duvidosa dubbia incerto incerta incierto incierta
    onbetrouwbaar tvivlsom tvilsom wątpliwy wątpliwa niepewny niepewna nejistý not-certain"""
)
ESCAPED = words(
    """captive captivity in-captivity cultivated planted managed escape escaped escapee
    garden-escape not-wild captif échappé cultivé planté cautivo cautiverio cultivado cultivada
    coltivato gefangenschaft gefangenschaftsflüchtling kultiviert angepflanzt ontsnapt aangeplant
    ingezaaid ospontan odlad rymling parkrymling uspontan dyrket rømt karkulainen viljelty
    échappée cultivée plantée captivité cautiva cautividad cativeiro escapado escapada plantado
    plantada coltivata cattività aufugo entflogen angesalbt gekweekt verwilderd-uit-tuin planterad
    plantet undsluppet uprawiany uciekinier pěstovaný"""
)

# Columns in which 0 or "no" is an absence, the most trusted first.
PRESENCE_COLUMNS = tuple(
    """occurrencestatus presenceabsence presence present presabs prab pa detected occurrence
    presenceorabsence presentabsent presabsence preabs pres occ pb presbg presencebackground
    presencia presenca presenza presenciaausencia observed occupancy occupied detection response
    resp seen found occurs ispresent speciespresent speciesobserved speciespresence""".split()  # noqa: SIM905
)
# Columns in which 1 or "yes" is an absence.
ABSENCE_COLUMNS = ("absent", "absence", "isabsent", "notfound", "notdetected", "zeroabundance")
