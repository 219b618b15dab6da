"""Which column holds what, from its name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from ...data.vocabulary import ABSENCE_COLUMNS, PRESENCE_COLUMNS, plain
from .profiles import profile_of

SCIENTIFIC_NAMES = """scientificname sciname latinname scientific latin binomial
    acceptedscientificname vetenskapligtnamn vitenskapelignavn videnskabeligtnavn latinsknavn
    tieteellinennimi wetenschappelijkenaam wissenschaftlichername nomscientifique nomlatin
    nombrecientifico nomecientifico nomescientifico latinspecies naamwet wetnaam artwiss
    wissname lateinischername nomelatino nazwalacinska latinskynazev nomcite"""

# Ids that name one record. A bare "id" may as well name a site or a ringed bird.
RECORD_IDS = """gbifid globaluniqueidentifier nbnatlasrecordid uuid recordid occurrenceid
    recordkey observationid idsighting iddelregistrobiologico"""

# Names that leave open whether the numbers are degrees.
PLANE_X = """x xcoord xcoordinate coordx pointx xkoordinat easting eastings east utmx utme
    utmeasting ost ostkoordinat rechtswert centrumx"""
PLANE_Y = """y ycoord ycoordinate coordy pointy ykoordinat northing northings north utmy utmn
    utmnorthing nord nordkoordinat hochwert centrumy"""

# For each role, the names in use as `plain` writes them, the most trusted first.
_NAMES = {
    "species": f"""species taxonspeciesname {SCIENTIFIC_NAMES} speciesname taxon taxonname sp spp
        spec art artnamn artsnavn artname laji soort espece especie especies specie gatunek druh
        commonname vernacularname englishname speciescode spid speciesid name""",
    "longitude": f"""decimallongitude longituded lond longd longitude lon long lng
        ddlon ddlong declon declong londd
        longdd gpslon gpslong longitud longitudine laengengrad langengrad lengtegraad lengdegrad
        {PLANE_X} verbatimlongitude coordlon koordinatee geografischelange loklaengdegrad
        laengdegrad""",
    "latitude": f"""decimallatitude latituded latd latitude lat ddlat declat latdd
        gpslat latitud latitudine
        breitengrad breedtegraad breddegrad {PLANE_Y} verbatimlatitude coordlat koordinaten
        geografischebreite lokbreddegrad""",
    "date": """eventdate observationdate observedon date obsdate dateobserved startdate datestart
        datefrom fromdate begindate datebegin recorddate surveydate sightingdate sampledate
        samplingdate collectiondate datecollected visitdate datetime observedat timestamp datum
        startdatum dato funndato startdato datumvon datedebut fecha fechainicio data
        dateobservation detectiondate fechadelevento datadoevento eventstart timespanbegin firstdate
        datemin mindate earliestdate begindatum datmstart funddatum beobachtungsdatum fradato
        datainizio datainicio fechainicial""",
    "observer": """recordedby observerid observer userlogin userid username observers observername
        recorder recorders collector collectors observedby surveyor user observator observatorer
        rapportor finner beobachter waarnemer observateur observador""",
    "count": """individualcount observationcount count howmany individuals numberofindividuals
        noofindividuals abundance quantity antal antall anzahl aantal effectif cantidad number n
        totalcount numerodeindividuos""",
    "uncertainty": """coordinateuncertaintyinmeters coordinateuncertaintyinmetres
        publicpositionalaccuracy positionalaccuracy coordinateuncertainty uncertainty
        coordinateaccuracy locationaccuracy gpsaccuracy accuracy noggrannhet
        koordinatpresisjon nauwkeurigheid incertidumbredelascoordenadasenmetros""",
    "id": f"{RECORD_IDS} id",
    "source": "source datasource datasetname dataset",
    "year": "year startdateyear startyear yearstart yearfrom yr jahr annee ano yearcollected",
    "month": "month startdatemonth startmonth monat mois mes monthcollected",
    "day": "day startdateday startday jour dia daycollected",
    "end_date": """enddate dateend dateto eventdateend todate dateuntil slutdatum sluttdato slutdato
        einddatum enddatum datumbis datefin fechafin timespanend lastdate datemax maxdate
        latestdate datmstop tildato datafine datafim fechafinal""",
    "end_year": "endyear yearend enddateyear yearto",
    "end_month": "endmonth monthend enddatemonth",
    "end_day": "endday dayend enddateday",
    "kingdom": "kingdom taxonkingdomname kingdomname rike regne reino",
    "class": "class taxonclassname classname klass klasse classe clase",
    "order": "order taxonordername ordername ordning orden ordre ordnung ordem",
    "individual": """organismid individualid individuallocalidentifier animalid tagid
        taglocalidentifier collarid ringnumber bandnumber""",
    "position": "coordinates coords latlon latlong latlng latitudelongitude geopoint",
    "grid": """gridreference gridref osgr osgridref osgridreference osgb ngr nationalgridreference
        irishgridreference irishgridref irishgrid mapref mapreference spatialreference mgrs
        mgrsreference mgrscode utmgrid gridsquare""",
    "precision_degrees": "coordinateprecision",
    "geometry": "wkt geometry geom thegeom",
    "status": " ".join(
        (*PRESENCE_COLUMNS, "estadodelregistrobiologico", "statobs", "statutobs", "status")
    ),
    "absent": " ".join(ABSENCE_COLUMNS),
    "estimate": "estimationcode",
    "quantity": "organismquantity",
    "quantity_type": "organismquantitytype",
    "scientific_name": SCIENTIFIC_NAMES,
    "genus": "genus",
    "epithet": "specificepithet",
    "rank": "taxonrank rank",
    "category": "category",
    "basis": "basisofrecord recordbasis recordkind basedelregistro",
    "captive": "captivecultivated captive cultivated",
    "establishment": "establishmentmeans",
    "degree": "degreeofestablishment",
    "exotic": "exoticcode",
    "obscured": "coordinatesobscured obscured",
    "geoprivacy": "geoprivacy",
    "taxon_geoprivacy": "taxongeoprivacy",
    "withheld": "informationwithheld",
    "generalised": "datageneralizations datageneralisations",
    "private_longitude": "privatelongitude",
    "private_latitude": "privatelatitude",
    "private_uncertainty": "positionalaccuracy",
    "datum": "geodeticdatum",
    "dataset": "datasetkey datasetid",
    "checklist": "samplingeventidentifier submissionid",
    "group": "groupidentifier",
    "complete": "allspeciesreported allobsreported",
    "duration": "durationminutes durationmin",
    "distance": "effortdistancekm distancetraveledkm",
    "protocol": "protocolname protocoltype observationtype",
}
_RANKS = {
    role: {name: rank for rank, name in enumerate(names.split())} for role, names in _NAMES.items()
}
ROLES = tuple(_NAMES)

_PARTS = {
    "minutes": "m|mins?|minutes?",
    "seconds": "s|secs?|seconds?",
    "hemisphere": "ns|ew|we|hem|hemisphere|dir|direction|ref",
}
_PREFIX = re.compile(r"^(https?://\S+/|(dwc|gbif|dcterms|idigbio):)")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_UNIT = re.compile(
    r"[\s_.°-]+(wgs[\s_]?84|dd|dms|deg|degrees|decimal|processed|parsed|matched|[nsew]"
    r"|(in[\s_])?(k?m|met(er|re)s))$"
)


def guess_column(names: Sequence[str], role: str) -> str | None:
    """The name most likely to hold `role` (one of `ROLES`), as it is spelt in `names`."""
    positions = matching_columns(names, role)
    return names[positions[0]] if positions else None


def matching_columns(names: Sequence[str], role: str) -> list[int]:
    """The positions of all names that could hold `role`: a portal's own, then the likeliest."""
    ranks = _RANKS[role]
    ranked = []
    for position, name in enumerate(names):
        for trimmed, form in enumerate(_forms(name)):
            if form in ranks:
                ranked.append((ranks[form], trimmed, position))
                break
    of_portal = profile_of(tuple(names)).columns(names, role)
    return list(dict.fromkeys([*of_portal, *(position for _, _, position in sorted(ranked))]))


def coordinate_parts(names: Sequence[str], role: str, position: int) -> dict[str, int]:
    """The columns, if any, of the minutes, seconds and hemisphere of a longitude or latitude."""
    axis = "lat(?:itude)?" if role == "latitude" else "lon(?:g|gitude)?"
    positions: dict[str, int] = {}
    for part, words in _PARTS.items():
        # A bare "min" belongs to a coordinate only if it comes straight after it.
        following = max([position, *positions.values()]) + 1
        for i, name in enumerate(map(plain, names)):
            names_axis = re.fullmatch(rf"(?:gps)?{axis}(?:{words})", name)
            bare = i == following and re.fullmatch(rf"(?!dir|ref)(?:{words})\d?", name)
            if i != position and (names_axis or bare):
                positions.setdefault(part, i)
    return positions


def is_among(name: str, known: str) -> bool:
    """Whether a column's name is in one of this module's lists, such as `RECORD_IDS`."""
    return not set(_forms(name)).isdisjoint(known.split())


@lru_cache(maxsize=4096)
def _forms(name: str) -> tuple[str, str]:
    """A name as it is, and without units, so that "Latitude (WGS84)" is a latitude."""
    name = _PREFIX.sub("", name[:200].strip().casefold())
    return plain(name), plain(_UNIT.sub("", _BRACKETS.sub("", name).strip()))
