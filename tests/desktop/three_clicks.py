"""What test_real_desktop does inside QGIS, which has no pytest."""


def three_clicks(iface):
    import hands
    from qgis import utils
    from qgis.PyQt.QtWidgets import QDockWidget

    import effortmap

    panel, canvas = hands.open_panel(iface), iface.mapCanvas()
    hands.try_example(panel)
    results = hands.make_map(panel)
    legend = {colour.rgb() for _, colour in canvas.layers()[0].renderer().legendSymbologyItems()}

    def colours():
        image = canvas.grab().toImage().scaled(120, 120)
        return legend & {image.pixel(x, y) for x in range(120) for y in range(120)}

    hands.wait_until(lambda: not canvas.isDrawing() and colours(), 120)
    window = iface.mainWindow()
    seen = {
        "installed": effortmap.__file__,
        "top": canvas.layers()[0].name(),
        "species": results.species.count(),
        "verdict": results.verdict.level,
        "colours": len(colours()),
        "fits": window.width() <= 1366 and window.height() <= 768,
    }
    utils.unloadPlugin("effortmap")
    hands.settle()
    return {**seen, "unloaded": window.findChild(QDockWidget, "EffortmapPanel") is None}
