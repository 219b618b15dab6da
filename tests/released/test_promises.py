"""The comparison with a release allows additions, and nothing else."""

import pytest
from promises import broken


@pytest.mark.parametrize(
    ("then", "allowed", "refused"),
    [
        ({"a": 1}, {"a": 1, "b": 2}, {"b": 1}),
        ({"a": {"b": 1}}, {"a": {"b": 1, "c": 2}}, {"a": "NoneType"}),
        ({"default": 5}, {"default": 5.0}, {"default": 6}),
        ({"default": 0}, {"default": 0}, {"default": False}),
        ({"default": None}, {"default": None}, {}),
        ({"bands": ["a"]}, {"bands": ["a"]}, {"bands": ["a", "b"]}),
        ({"fields": ["a", "b"]}, {"fields": ["a", "b", "c"]}, {"fields": ["a", "c", "b"]}),
        ({"positional": ["a", "b"]}, {"positional": ["a", "b", "c"]}, {"positional": ["b", "a"]}),
        ({"bases": ["a", "b"]}, {"bases": ["a", "c", "b"]}, {"bases": ["b"]}),
        ({"required": ["a"]}, {"required": []}, {"required": ["a", "b"]}),
        ({"is_optional": True}, {"is_optional": True}, {"is_optional": False}),
        ({"minimum": 1}, {"minimum": 0}, {"minimum": 2}),
        ({"maximum": 1}, {"maximum": 2}, {"maximum": 0}),
        ({"curve": [[2.0]]}, {"curve": [[2.0001]]}, {"curve": [[2.01]]}),
    ],
)
def test_what_may_change(then, allowed, refused):
    assert not broken(then, allowed)
    assert broken(then, refused)
