"""The outside programs that the tests drive."""

import os
import shutil
import subprocess
import sys

import pytest

PROGRAM = [sys.executable, "-m", "asphalt_batch"]


def require(package, *commands):
    for command in commands:
        if found := shutil.which(command):
            return found
    reason = f"{commands[0]} is not on the PATH; install {package} to run this test"
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)


class LibreOffice:
    def __init__(self, profile):
        self.program, self.profile = require("libreoffice-calc", "soffice"), profile
        # Calculate every formula on loading, and trust no saved value.
        (profile / "user").mkdir()
        (profile / "user" / "registrymodifications.xcu").write_text(
            '<oor:items xmlns:oor="http://openoffice.org/2001/registry">'
            '<item oor:path="/org.openoffice.Office.Calc/Formula/Load">'
            '<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop>'
            "</item></oor:items>"
        )

    def convert(self, paths, ending, folder):
        profile = f"-env:UserInstallation={self.profile.as_uri()}"
        command = [self.program, profile, "--headless", "--convert-to", ending, "--outdir", folder]
        subprocess.run([*command, *paths], check=True, capture_output=True, timeout=300)
        saved = [folder / f"{path.stem}.{ending}" for path in paths]
        assert all(path.is_file() for path in saved)
        return saved
