import re
import tomllib

import pytest

from asphalt_batch import Settings, UsageError, load_settings
from asphalt_batch.common.files import template_folder


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ('[methods]\nguidbook = "2006"', "Did you mean 'guidebook'"),
        ('[report]\nton = "short"', r"belongs under \[input\]"),
        ('[email]\npassword = "hunter2"', "ASPHALT_BATCH_SMTP_PASSWORD"),
        ('[methods]\nguidebook = "2019"', "2016, 2006 or ap-42"),
        ("[methods]\npaving_season = [4, 13]", "paving_season"),
        ('[methods]\nlocal_factors = "C:\\data"', "single quotes"),
        ('[email]\nto = ["a@example.org\\nBcc: b@example.org"]', "one address"),
    ],
)
def test_a_wrong_setting_says_what_to_do(tmp_path, text, advice):
    (path := tmp_path / "settings.toml").write_text(text)
    with pytest.raises(UsageError, match=advice) as caught:
        load_settings(path)
    assert caught.value.code in ("settings-invalid", "settings-unreadable")
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_are_relative_to_the_file_however_notepad_saved_it(tmp_path, encoding):
    (path := tmp_path / "settings.toml").write_text('[methods]\nlocal_factors="ü.csv"', encoding)
    assert load_settings(path).methods.local_factors == tmp_path / "ü.csv"


def test_every_example_in_a_new_workspace_is_a_valid_setting():
    text = (template_folder() / "asphalt-batch.toml").read_text("utf-8")
    settings = Settings.parse(tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", text)), "example")
    assert settings.email.regions == {"North": ("north@example.org",)}
