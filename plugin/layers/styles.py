"""Colour-blind-safe styles. Each function gives a style that can be applied to a layer later."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qgis import core
from qgis.PyQt.QtGui import QColor

from ...core.report.palette import DENSITY, Scale
from .. import compat

Style = Callable[[Any], None]
NO_VALUE = "#d9d9d9"


def raster(scale: Scale, ramp: Sequence[str] = DENSITY, band: int = 1) -> Style:
    """One band, in classes. Another band can be chosen without changing them."""

    def apply(layer: Any) -> None:
        uppers = [*scale.breaks, float("inf")]
        items = [
            core.QgsColorRampShader.ColorRampItem(upper, QColor(colour), label)
            for upper, colour, label in zip(uppers, scale.colours(ramp), scale.labels())
        ]
        classes = core.QgsColorRampShader(scale.breaks[0], scale.breaks[-1], None, compat.DISCRETE)
        classes.setColorRampItemList(items)
        shader = core.QgsRasterShader()
        shader.setRasterShaderFunction(classes)
        renderer = core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
        renderer.setClassificationMin(scale.breaks[0])
        renderer.setClassificationMax(scale.breaks[-1])
        layer.setRenderer(renderer)

    return apply


def raster_classes(classes: Mapping[int, tuple[str, str]]) -> Style:
    """A label and a colour for each code."""

    def apply(layer: Any) -> None:
        entries = [
            core.QgsPalettedRasterRenderer.Class(code, QColor(colour), compat.tr(label))
            for code, (label, colour) in classes.items()
        ]
        layer.setRenderer(core.QgsPalettedRasterRenderer(layer.dataProvider(), 1, entries))

    return apply


def fill(colour: str, outline: str = "", width: float = 0.1) -> Any:
    """A polygon symbol. With no colour it is hollow; with no outline, neighbours join up."""
    return core.QgsFillSymbol.createSimple(
        {
            "color": colour or "transparent",
            "outline_color": outline or colour,
            "outline_width": str(width if outline else 0),
        }
    )


def graduated(field: str, scale: Scale, ramp: Sequence[str] = DENSITY, empty: str = "") -> Style:
    """Polygons by a field, in classes. Those with no value are grey and labelled `empty`."""

    def apply(layer: Any) -> None:
        # Ranges cannot match an empty value, so it is given a number below them all.
        edges = [-1e300, *scale.breaks, 1e300]
        ranges = [
            core.QgsRendererRange(low, high, fill(colour), label)
            for low, high, colour, label in zip(
                edges, edges[1:], scale.colours(ramp), scale.labels()
            )
        ]
        attribute = field
        if empty:
            ranges.append(core.QgsRendererRange(-3e300, -2e300, fill(NO_VALUE), compat.tr(empty)))
            attribute = f"coalesce({core.QgsExpression.quotedColumnRef(field)}, -2.5e300)"
        layer.setRenderer(core.QgsGraduatedSymbolRenderer(attribute, ranges))

    return apply


def rules(classes: Sequence[tuple[str, str, str, str]], width: float = 0.1) -> Style:
    """Polygons by (expression, label, fill colour, outline colour)."""

    def apply(layer: Any) -> None:
        root = core.QgsRuleBasedRenderer.Rule(None)
        for expression, label, colour, outline in classes:
            symbol = fill(colour, outline, width)
            root.appendChild(
                core.QgsRuleBasedRenderer.Rule(symbol, 0, 0, expression, compat.tr(label))
            )
        layer.setRenderer(core.QgsRuleBasedRenderer(root))

    return apply


def outline(colour: str = "#333333", width: float = 0.4) -> Style:
    """Hollow polygons."""
    return lambda layer: layer.setRenderer(core.QgsSingleSymbolRenderer(fill("", colour, width)))


def cased_outline(colour: str) -> Style:
    """Hollow polygons whose white-edged outline shows on any colour."""

    def apply(layer: Any) -> None:
        symbol = fill("", "#ffffff", 1.1)
        symbol.appendSymbolLayer(fill("", colour, 0.6).takeSymbolLayer(0))
        layer.setRenderer(core.QgsSingleSymbolRenderer(symbol))

    return apply


def lines(colour: str = "#555555", width: float = 0.3) -> Style:
    """Plain lines."""
    settings = {"color": colour, "width": str(width)}
    return lambda layer: layer.renderer().setSymbol(core.QgsLineSymbol.createSimple(settings))


def dots(colour: str = "#99222222", size: float = 0.8) -> Style:
    """Small points that show where they pile up."""
    settings = {"color": colour, "size": str(size), "outline_style": "no"}
    return lambda layer: layer.renderer().setSymbol(core.QgsMarkerSymbol.createSimple(settings))


def by_species(looks: Mapping[str, Style]) -> Style:
    """One style for each species. Their cells coincide, so only the first is switched on."""

    def apply(layer: Any) -> None:
        root = core.QgsRuleBasedRenderer.Rule(None)
        for species, style in looks.items():
            style(layer)
            rules = core.QgsRuleBasedRenderer.convertFromRenderer(layer.renderer())
            test = core.QgsExpression.createFieldEqualityExpression("species", species)
            group = core.QgsRuleBasedRenderer.Rule(None, 0, 0, test, species)
            for rule in rules.rootRule().children():
                group.appendChild(rule.clone())
            group.setActive(not root.children())
            root.appendChild(group)
        layer.setRenderer(core.QgsRuleBasedRenderer(root))

    return apply if len(looks) > 1 else next(iter(looks.values()))
