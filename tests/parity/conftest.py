from html import escape

import pytest

pytest.register_assert_rewrite("both_routes", "wording_checks")


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    from parity_world import write_world

    return write_world(tmp_path_factory.mktemp("world"))


@pytest.fixture(scope="session")
def routes(tmp_path_factory):
    from both_routes import Routes

    return Routes(tmp_path_factory.mktemp("outputs"))


@pytest.fixture(scope="module", autouse=True)
def _hurried():
    """Parity needs neither chains that converge nor the reports' drawings, which take longest."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("effortmap.core.report.page._figure", lambda _, caption, __: escape(caption))
        patch.setattr("effortmap.core.numerics.mcmc.sampler.WARM_UP", (5, 5, 10, 10))
        yield
