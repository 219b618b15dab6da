import pytest

from effortmap.core.errors import Cancelled
from effortmap.core.progress import Progress


def test_parts_nest_and_share_their_messages():
    seen = []
    progress = Progress(on_fraction=seen.append)
    inner = progress.part(0.5, 1).part(0, 0.5)
    inner.step(0.5)
    inner.warn("thin data", remedy="Add more.", code="stacked")
    inner.leave_out("records", 0, "none")
    inner.quiet().warn("from a fold", remedy="Add more.", code="stacked")
    assert seen == [0.625]
    assert progress.warnings == ["thin data Add more."]
    assert [(f.cause, f.remedy) for f in progress.findings] == [("thin data", "Add more.")]
    assert progress.left_out == []


def test_cancelling_reaches_quiet_parts():
    with pytest.raises(Cancelled):
        Progress(is_cancelled=lambda: True).part(0, 1).quiet().step(0.1)
