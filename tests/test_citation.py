"""CITATION.cff describes this version."""

import re
from pathlib import Path

import effortmap

CITATION = Path(__file__).resolve().parents[1] / "CITATION.cff"


def test_the_citation_s_version_is_the_package_s():
    versions = re.findall(r'^version: "(.*)"$', CITATION.read_text(encoding="utf-8"), re.M)
    assert versions == [effortmap.__version__]
