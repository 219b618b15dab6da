"""Response curves, drawn by Qt in the theme's colours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QGridLayout, QVBoxLayout, QWidget

from ...core.assess.response import Response, response
from ...core.data.model import SurfaceModel
from ...core.report.palette import figure
from ...plugin.compat import tr
from ..widgets import ink, paragraph

# Both can be seen on a light theme and on a dark one.
_CORRECTED = "#2f8fd0"
_UNCORRECTED = "#e07b28"
_ALIGN = Qt.AlignmentFlag


class Curves(QWidget):
    """A small chart for each covariate."""

    def __init__(self) -> None:
        super().__init__()
        self.charts: list[Chart] = []
        self._key = paragraph()
        self._key.setTextFormat(Qt.TextFormat.RichText)
        self._grid = QGridLayout()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self._key)
        layout.addLayout(self._grid, 100)
        layout.addStretch(1)

    def say(self, text: str) -> None:
        """Show words in place of charts."""
        while self.charts:
            chart = self.charts.pop()
            chart.hide()
            chart.deleteLater()
        self._key.setText(text)

    def show_species(self, model: SurfaceModel, name: str) -> None:
        """Draw a species' curves, beside those of the fit that ignores effort."""
        naive = model.uncorrected()
        if naive is not None and (name not in naive.species or not _alike(model, naive)):
            naive = None
        word = tr("fitted") if naive is None else tr("corrected")
        key = f'<span style="color:{_CORRECTED}">━</span>&nbsp;{word}'
        if naive is not None:
            key += f' <span style="color:{_UNCORRECTED}">╍</span>&nbsp;{tr("uncorrected")}'
        self.say(f"{key} ({model.unit.replace(' ', '&nbsp;')})")
        count = len(model.terms.covariates)
        for index in range(count):
            corrected = response(model, model.species.index(name), index)
            other = None if naive is None else response(naive, naive.species.index(name), index)
            self.charts.append(Chart(corrected, other, ink(self._key)))
            self._grid.addWidget(self.charts[-1], *divmod(index, 1 if count <= 2 else 2))


def _alike(one: SurfaceModel, other: SurfaceModel) -> bool:
    return [c.name for c in one.terms.covariates] == [c.name for c in other.terms.covariates]


class Chart(QWidget):
    """Density along one covariate, with its 95% interval."""

    def __init__(self, curve: Response, uncorrected: Response | None, ink: Any) -> None:
        super().__init__()
        self.curve = curve
        self._uncorrected = uncorrected
        self._ink = ink
        self.setMinimumHeight(self.fontMetrics().height() * 5)
        self.setMaximumHeight(self.fontMetrics().height() * 12)
        # A wide interval may leave the frame, but must not flatten the curve.
        peak = max(curve.density.max(), 0 if uncorrected is None else uncorrected.density.max())
        self._top = float(f"{min(max(curve.upper.max(), peak), 2 * curve.density.max()) * 1.1:.2g}")
        self._is_classes = curve.covariate.categorical
        best = curve.values[curve.density.argmax()]
        place = curve.covariate.label(best) if self._is_classes else figure(float(best))
        summary = tr("{}: density is highest at {}.").format(curve.covariate.name, place)
        self.setAccessibleName(summary)
        classes = ", ".join(map(curve.covariate.label, curve.values)) if self._is_classes else ""
        band = tr("The band is the 95% interval. Other covariates are held at typical values.")
        self.setToolTip("\n".join(filter(None, [summary, classes, band])))

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * 0.85)
        painter.setFont(font)
        line = painter.fontMetrics().height()
        frame = QRectF(self.rect()).adjusted(1, line + 1, -1, -line - 1)
        painter.fillRect(frame, QColor(128, 128, 128, 24))
        self._label(painter, frame, line)
        painter.setClipRect(frame)
        (self._draw_classes if self._is_classes else self._draw_curve)(painter, frame)
        painter.end()

    def _label(self, painter: Any, frame: Any, line: int) -> None:
        curve = self.curve
        metrics = painter.fontMetrics()

        def write(box: Any, align: Any, text: str) -> None:
            fitted = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
            painter.drawText(box, align, fitted)

        painter.setPen(self._ink)
        above = QRectF(frame.left(), 0, frame.width(), line)
        top = f"0–{self._top:g}"
        write(above, _ALIGN.AlignRight, top)
        room = above.adjusted(0, 0, -metrics.horizontalAdvance(top) - 4, 0)
        write(room, _ALIGN.AlignLeft, curve.covariate.name)
        below = QRectF(frame.left(), frame.bottom() + 1, frame.width(), line)
        if self._is_classes:
            width = frame.width() / len(curve.values)
            for place, code in enumerate(curve.values):
                box = QRectF(below.left() + place * width, below.top(), width - 4, line)
                text = curve.covariate.label(code)
                while len(text) > 1 and metrics.horizontalAdvance(text) > box.width():
                    text = text[:-1]
                painter.drawText(box, _ALIGN.AlignHCenter, text)
        else:
            write(below, _ALIGN.AlignLeft, figure(float(curve.values[0])))
            write(below, _ALIGN.AlignRight, figure(float(curve.values[-1])))

    def _points(self, frame: Any, along: Sequence[float], density: Any) -> list[Any]:
        """`along` runs from 0 to 1."""
        heights = [min(value / (self._top or 1), 2) for value in density.tolist()]
        return [
            QPointF(frame.left() + x * frame.width(), frame.bottom() - y * frame.height())
            for x, y in zip(along, heights)
        ]

    def _draw_curve(self, painter: Any, frame: Any) -> None:
        curve = self.curve
        low = curve.values[0]
        span = curve.values[-1] - curve.values[0] or 1
        along = ((curve.values - low) / span).tolist()
        lower, upper = (self._points(frame, along, edge) for edge in (curve.lower, curve.upper))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(f"#50{_CORRECTED[1:]}"))
        painter.drawPolygon(QPolygonF(lower + upper[::-1]))
        if (other := self._uncorrected) is not None:
            painter.setPen(QPen(QColor(_UNCORRECTED), 1.5, Qt.PenStyle.DashLine))
            places = ((other.values - low) / span).tolist()
            painter.drawPolyline(QPolygonF(self._points(frame, places, other.density)))
        painter.setPen(QPen(QColor(_CORRECTED), 2))
        painter.drawPolyline(QPolygonF(self._points(frame, along, curve.density)))

    def _draw_classes(self, painter: Any, frame: Any) -> None:
        curve = self.curve
        other = self._uncorrected
        along = [(place + 0.5) / len(curve.values) for place in range(len(curve.values))]
        if other is not None and other.values.tolist() == curve.values.tolist():
            painter.setPen(QPen(QColor(_UNCORRECTED), 1.5))
            for point in self._points(frame, along, other.density):
                painter.drawEllipse(point + QPointF(6, 0), 2.5, 2.5)
        painter.setPen(QPen(QColor(_CORRECTED), 1.5))
        painter.setBrush(QColor(_CORRECTED))
        columns = (self._points(frame, along, y) for y in (curve.lower, curve.density, curve.upper))
        for lower, middle, upper in zip(*columns):
            painter.drawLine(lower, upper)
            painter.drawEllipse(middle, 2.5, 2.5)
