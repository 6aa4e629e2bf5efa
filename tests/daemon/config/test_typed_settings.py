"""Settings files, as people type and paste them."""

import pytest

from rtue_daemon.config.settings import load_settings
from rtue_daemon.errors import SettingsError

CLEAN = 'link_model = "queue"\nmatrix = "a\xa0\u201cb\u201d"\nstep_s = 5 # it\'s short\n'
TYPED = {
    "a code fence": f"```toml\n{CLEAN}```\n",
    "no-break spaces": CLEAN.replace(" = ", "\xa0=\xa0"),
    "curly quotes": CLEAN.replace('"queue"', "\u201cqueue\u201d"),
    "capitals and a full stop": CLEAN.replace("queue", "Queue."),
    "wide letters": CLEAN.replace("queue", "\uff51\uff55\uff45\uff55\uff45"),
}


def values(folder, text):
    (folder / "rtue.toml").write_text(text, encoding="utf-8")
    return load_settings(folder / "rtue.toml").values


@pytest.mark.parametrize("form", TYPED)
def test_settings_read_the_same_however_they_were_typed(tmp_path, form):
    assert values(tmp_path, TYPED[form]) == {
        "link_model": "queue",
        "matrix": "a\xa0\u201cb\u201d",
        "step_s": 5,
    }


def test_text_without_quotes_is_named_by_its_line(tmp_path):
    with pytest.raises(SettingsError, match=r"line 2.*needs quotes"):
        values(tmp_path, "```\nlink_model = queue\n```")
