"""Sites as GPX and KML, for a GPS receiver or a phone."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from ..errors import PlotScoutError
from ..geo.crs import Crs
from ..geo.layer import Layer

_HEADER = '<?xml version="1.0" encoding="UTF-8"?>\n'
# KML writes colours as alpha, blue, green, red.
_KML_COLOURS = {"primary": "ff005ed5", "reserve": "ffe9b456"}


def require_crs(crs: Crs | None) -> None:
    """Refuse to make waypoints of data that have no place on the Earth."""
    if crs is None:
        raise PlotScoutError(
            "GPX and KML need longitude and latitude, but the inputs have no coordinate system. "
            "Assign one, or skip these outputs."
        )


def to_gpx(sites: Layer) -> str:
    """Return GPX 1.1 with a waypoint named by each site's id."""
    points = "".join(
        f'  <wpt lat="{lat:.8f}" lon="{lon:.8f}"><name>{name}</name><desc>{role}</desc>'
        f"<sym>Flag, {'Red' if role == 'primary' else 'Blue'}</sym><type>{role}</type></wpt>\n"
        for name, role, lon, lat in _waypoints(sites)
    )
    root = '<gpx version="1.1" creator="PlotScout" xmlns="http://www.topografix.com/GPX/1/1">'
    return f"{_HEADER}{root}\n{points}</gpx>\n"


def to_kml(sites: Layer) -> str:
    """Return KML 2.2 with a placemark named by each site's id."""
    styles = "".join(
        f'  <Style id="{role}"><IconStyle><color>{colour}</color></IconStyle></Style>\n'
        for role, colour in _KML_COLOURS.items()
    )
    marks = "".join(
        f"  <Placemark><name>{name}</name><description>{role}</description>"
        f"<styleUrl>#{role}</styleUrl>"
        f"<Point><coordinates>{lon:.8f},{lat:.8f}</coordinates></Point></Placemark>\n"
        for name, role, lon, lat in _waypoints(sites)
    )
    root = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>sites</name>'
    return f"{_HEADER}{root}\n{styles}{marks}</Document></kml>\n"


FORMATS = {".gpx": to_gpx, ".kml": to_kml}


def _waypoints(sites: Layer) -> Iterator[tuple[str, str, float, float]]:
    require_crs(sites.crs)
    names = (escape(str(name)) for name in sites.values("site_id"))
    return zip(names, *(sites.values(name) for name in ("role", "lon", "lat")))
