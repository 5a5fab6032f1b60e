import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pytest

from imputeval import InputError
from imputeval.datasets import sipp
from tests.support import rng, shared


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A small stand-in for the survey, served on loopback."""
    file = tmp_path / sipp.FILE
    pd.DataFrame(rng().random((5, 12)), columns=sipp.COLUMNS).to_stata(file)
    httpd = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setattr(sipp, "URL", f"http://127.0.0.1:{httpd.server_port}/{sipp.FILE}")
    monkeypatch.setattr(sipp, "SHA256", hashlib.sha256(file.read_bytes()).hexdigest())
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv(sipp.FOLDER_VARIABLE, raising=False)

    def stop():
        httpd.shutdown()
        httpd.server_close()

    yield stop
    stop()


def load():
    return sipp.Sipp401k().load(rng()).table


def test_it_is_downloaded_once(server):
    first = load()
    server()
    assert first.shape == (5, 12)
    assert load().equals(first)


def test_a_wrong_download_is_refused_and_not_kept(server, tmp_path):
    (tmp_path / sipp.FILE).write_bytes(b"tampered")
    with pytest.raises(InputError, match="checksum"):
        load()
    assert not list((tmp_path / "cache").iterdir())


def test_offline_the_error_says_which_file_to_put_where(server, tmp_path, monkeypatch):
    server()
    with pytest.raises(InputError, match=r"save it as sipp1991\.dta .* set IMPUTEVAL_DATA"):
        load()
    monkeypatch.setenv(sipp.FOLDER_VARIABLE, str(tmp_path))
    assert load().shape == (5, 12)


def test_the_real_file_has_the_stated_checksum(monkeypatch):
    monkeypatch.setenv(sipp.FOLDER_VARIABLE, str(shared("data/sipp1991.dta").parent))
    assert load().shape == (9915, 12)
