"""`cueline hrtf`. Every download goes to a server on the loopback address."""

import http.server
import socket
import threading

import pytest
from typer.testing import CliRunner

from cueline.app.cli import app
from cueline.common import CuelineError
from cueline.hrtf import is_hrtf_name, load_hrtf

from .heads import GRID, assert_is_the_sphere, sphere, vectors, write_cipic, write_sofa


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(self.server.body) + self.server.withheld))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.status, server.withheld = [], 200, 0
        server.body = write_sofa(tmp_path / "served.sofa").read_bytes()
        server.folder = tmp_path / "data" / "hrtf" / "cipic"
        monkeypatch.setenv("CUELINE_HRTF_URL", f"http://127.0.0.1:{server.server_port}/sets")
        monkeypatch.setenv("CUELINE_DATA", str(tmp_path / "data"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.chdir(tmp_path)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def hrtf(*arguments):
    return CliRunner().invoke(app, ["hrtf", *arguments], catch_exceptions=False).output


def test_names_are_told_from_paths():
    assert all(map(is_hrtf_name, ["kemar", "cipic:003", "cipic:3"]))
    assert not any(map(is_hrtf_name, ["./kemar", "kemar.sofa", "cipic:", "cipic:../3", "C:\\a"]))


def test_a_subject_is_fetched_once_and_then_found_by_name(server):
    with pytest.raises(CuelineError, match='"cueline hrtf fetch cipic:003".*subject_003.sofa'):
        load_hrtf("cipic:3")
    assert "Downloaded" in hrtf("fetch", "cipic:3")
    assert "Already here" in hrtf("fetch", "cipic:003")
    assert server.asked == ["/sets/subject_003.sofa"]
    assert_is_the_sphere(load_hrtf("cipic:003"))
    assert load_hrtf("cipic:3").files == (server.folder / "subject_003.sofa",)


def test_cipics_own_file_is_found_and_listed(server):
    write_cipic(server.folder / "subject_021" / "hrir_final.mat")
    assert load_hrtf("cipic:21").name == "cipic:021"
    assert [line.split()[0] for line in hrtf("list").splitlines()[:2]] == ["kemar", "cipic:021"]


def test_a_damaged_file_is_fetched_again(server):
    write_sofa(server.folder / "subject_003.sofa").write_bytes(b"damaged")
    assert "Downloaded" in hrtf("fetch", "cipic:003")


@pytest.mark.parametrize("is_present", [False, True])
@pytest.mark.parametrize(
    "fault", ["damaged", "mirrored", "ended after", "larger than", "no such file", "500"]
)
def test_a_bad_download_leaves_the_folder_as_it_was(server, tmp_path, fault, is_present):
    if is_present:
        write_sofa(server.folder / "subject_003.sofa", rate=48000)
    before = {path: path.read_bytes() for path in server.folder.glob("*")}
    mirrored = write_sofa(tmp_path / "m.sofa", Data_IR=sphere(vectors(*GRID.T))[:, ::-1])
    server.body = mirrored.read_bytes() if fault == "mirrored" else b"<html>Log in</html>"
    server.withheld = {"ended after": 10, "larger than": 2**30}.get(fault, 0)
    server.status = {"no such file": 404, "500": 500}.get(fault, 200)
    with pytest.raises(CuelineError, match=f"/sets/subject_003.sofa: .*{fault}"):
        hrtf("fetch", "cipic:003", "--force")
    assert {path: path.read_bytes() for path in server.folder.glob("*")} == before


@pytest.mark.parametrize("is_silent", [False, True], ids=["closed", "silent"])
def test_with_no_network_the_user_learns_which_file_to_put_where(server, monkeypatch, is_silent):
    monkeypatch.setattr("cueline.hrtf.fetch.SILENCE_S", 0.1)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if is_silent:
            port.listen()
        monkeypatch.setenv("CUELINE_HRTF_URL", f"http://127.0.0.1:{port.getsockname()[1]}")
        with pytest.raises(CuelineError, match="the download failed") as refusal:
            hrtf("fetch", "cipic:003")
    assert f"put it at {server.folder / 'subject_003.sofa'}" in str(refusal.value)


def test_only_cipic_subjects_are_fetched(server):
    with pytest.raises(CuelineError, match="kemar is built in"):
        hrtf("fetch", "kemar")
    assert not server.asked


@pytest.mark.slow
def test_info_describes_a_set_and_overwrites_no_figure(tmp_path):
    (tmp_path / "hrtf-served.png").write_bytes(b"mine")
    printed = hrtf("info", "served.sofa")
    # Woodworth's formula gives 381 us at 45 degrees.
    for fact in ("97, at", "44100 Hz", "132 (3.0 ms)", "ITD 381 us", "CC0", "hrtf-served-2.png"):
        assert fact in printed
    assert (tmp_path / "hrtf-served.png").read_bytes() == b"mine"
    assert (tmp_path / "hrtf-served-2.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_info_draws_a_set_with_no_horizontal_plane_in_the_format_asked_for(tmp_path):
    write_sofa(tmp_path / "high.sofa", GRID[GRID[:, 1] > 0])
    assert "rough estimate" in hrtf("info", "high.sofa", "--diffuse-field", "--out", "a.svg")
    assert "ITD (µs)" in (tmp_path / "a.svg").read_text("utf-8")
    with pytest.raises(CuelineError, match=r"name a \.png, \.svg or \.pdf"):
        hrtf("info", "high.sofa", "--out", "high.sofa")
