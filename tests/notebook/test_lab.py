"""Sliders in a real JupyterLab, which listens on 127.0.0.1 only; and a still picture elsewhere."""

import os
import secrets
import socket
import subprocess
import sys
import time

import nbformat
import pytest
from chromium import launch
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect, sync_playwright
from running import run

SOURCE = """
from rpcompendium import notebook as nb

def draw(slope):
    fig, ax = nb.panels()
    ax.plot([0, 1], [0, slope])
    ax.set(ylim=(0, 3))
    return fig

nb.explore(draw, {"slope": ([0.5, 1, 2], 1)}, "line", "A line.", alt="A line that rises.")
"""
WITHOUT_WIDGETS = "import sys; sys.modules['ipywidgets'] = None"
KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
PATIENCE = 120_000  # milliseconds, for a busy machine


def test_a_runner_gets_the_still_picture():
    notebook = new_notebook(cells=[new_code_cell(SOURCE)])
    run(still=notebook)
    kinds = [sorted(output.data) for output in notebook.cells[0].outputs]
    assert kinds == [["image/png", "text/plain"], ["text/markdown"]]


@pytest.fixture(scope="module")
def open_in_lab(tmp_path_factory):
    """A function that opens one cell of code in JupyterLab, runs it, and returns the page."""
    folder, home = tmp_path_factory.mktemp("lab"), tmp_path_factory.mktemp("settings")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", f"--port={port}", "--ServerApp.port_retries=0"]
    # These keep JupyterLab from looking for news, updates and extensions.
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    places = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    env = os.environ | dict.fromkeys(places, str(home)) | {"JUPYTER_TOKEN": token}
    server = subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.DEVNULL)

    def open_cell(name, source):
        notebook = new_notebook(cells=[new_code_cell(source)], metadata=KERNEL)
        nbformat.write(notebook, folder / f"{name}.ipynb")
        page = browser.new_page(viewport={"width": 1100, "height": 1000})
        page.set_default_timeout(PATIENCE)
        page.goto(f"http://127.0.0.1:{port}/lab/workspaces/{name}/tree/{name}.ipynb?token={token}")
        page.get_by_text("| Idle").wait_for()
        page.locator(".jp-Notebook .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        page.locator(".jp-OutputArea").get_by_text("A line.").wait_for()
        return page

    try:
        wait_for_port(port, server)
        with sync_playwright() as playwright:
            browser = launch(playwright)
            yield open_cell
    finally:
        server.terminate()
        server.wait(60)


def wait_for_port(port, server):
    for _ in range(240):
        assert server.poll() is None, "JupyterLab did not start"
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.5)
    pytest.fail("JupyterLab did not answer")


@pytest.mark.browser
def test_moving_a_slider_redraws_the_picture(open_in_lab, tmp_path):
    page = open_in_lab("live", SOURCE)
    picture, handle = page.locator(".jp-OutputArea img"), page.locator(".noUi-handle")
    start = picture.get_attribute("src")
    handle.press("ArrowRight")
    expect(page.locator(".widget-readout")).to_have_text("2")
    expect(picture).not_to_have_attribute("src", start, timeout=PATIENCE)
    page.screenshot(path=tmp_path / "moved.png")
    handle.press("ArrowLeft")
    expect(picture).to_have_attribute("src", start, timeout=PATIENCE)


@pytest.mark.browser
def test_without_ipywidgets_the_picture_is_still(open_in_lab):
    page = open_in_lab("still", WITHOUT_WIDGETS + SOURCE)
    assert page.locator(".jp-OutputArea img").count() == 1
    assert page.locator(".jupyter-widgets").count() == 0
