"""The browser that the tests drive."""

import os
import shutil


def launch(playwright):
    found = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert found, "install Chromium, or set CHROMIUM to its path"
    return playwright.chromium.launch(executable_path=found)
