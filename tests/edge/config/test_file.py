import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoedge.edge.config.file import overridden, read_settings
from myoedge.edge.config.settings import Settings
from myoedge.protocol.errors import InputError

EXAMPLE = Path(__file__).parents[3] / "deploy_jetson" / "myoedge.toml"
KEYS = [
    (section, key)
    for section, value in vars(Settings()).items()
    for key in (vars(value) if hasattr(value, "__dict__") else [None])
]


def read(folder, text, encoding="utf-8"):
    (folder / "edge.toml").write_bytes(text.encode(encoding))
    return read_settings(folder / "edge.toml")


def test_the_example_opens_and_its_comments_show_the_defaults(tmp_path):
    text = EXAMPLE.read_text()
    settings = read(tmp_path, text)
    assert (settings.model, settings.link.port) == (str(tmp_path / "myoedge.model"), "/dev/ttyGS0")
    assert read(tmp_path, re.sub(r"(?m)^# (\w+ = (?!.*example))", r"\1", text)) == settings
    assert read(tmp_path, re.sub(r"(?m)^# (\w+ = )", r"\1", text)).hand.kind == "ability"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_however_an_editor_saved_it(tmp_path, encoding):
    settings = read(tmp_path, "# 50 µV\r\nsource = 'file:a.hea'\r\npaths = 32\r\n", encoding)
    assert settings == Settings(source=f"file:{tmp_path}/a.hea", paths=32)


@pytest.mark.parametrize(
    "text, said",
    [
        ("[safety]\nmax_sped_per_s = 1", "did you mean 'safety.max_speed_per_s'"),
        ("[saftey]", "did you mean 'safety'"),
        ("[link]\nmodel = 'a'", "did you mean 'model' (above the first section)"),
        ("baud = 9", "did you mean 'link.baud'"),
        ("[Link]", "did you mean 'link'"),
        ("[link]\nzzz = 1", "the keys here are port, baud"),
        ("arm = true", "--arm"),
        ("link = '/dev/x'", "write [link]"),
        ("version = 2", "upgrade"),
        ("paths = 'many'", "paths must be a whole number"),
        ("paths = '32'", "no quotes"),
        ("[faults]\nstale_s = nan", "faults.stale_s"),
        ("paths =\xa032", r"in 'paths =\xa032'"),
        ("paths = ", "not valid TOML"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("paths = " + "9" * 5000, "not valid TOML"),
        ("#" * 70_000, "no configuration"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes_are_named(tmp_path, text, said):
    with pytest.raises(InputError, match=r"edge\.toml.*" + re.escape(said)):
        read(tmp_path, text)


@given(
    st.recursive(
        st.booleans() | st.integers() | st.floats() | st.text() | st.dates(),
        lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
        max_leaves=6,
    )
)
def test_any_value_under_any_key_is_taken_or_refused(value):
    for section, key in KEYS:
        try:
            assert isinstance(
                overridden(Settings(), {section: {key: value} if key else value}), Settings
            )
        except InputError as error:
            assert "\n" not in str(error)
