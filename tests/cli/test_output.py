"""Where results go: existing files, links, devices, pipes and a full disk."""

import errno
import io
import os
import stat
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from matplotlib.figure import Figure

from symepi import InputError
from symepi.cli import main, running
from symepi.files import write_text
from symepi.report.plots import canvas
from symepi.simulate.tables import ResultTable

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes, links and limits")
TABLE = ResultTable((5000,), ("t",), {"t": np.arange(5000.0), "Ж": np.ones(5000)})


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.txt").write_text("Ж' = -k*Ж", encoding="utf-8")
    return str(tmp_path / "model.txt")


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii", "utf-16"])
def test_piped_code_and_csv_are_utf8(model, monkeypatch, encoding):
    for write in (lambda: main(["generate", model]), lambda: running.write(TABLE, None)):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe := io.BytesIO(), encoding))
        write()
        assert "Ж" in pipe.getvalue().decode("utf-8")


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_file_keeps_its_mode_and_a_link_stays_a_link(tmp_path, mode):
    (file := tmp_path / "file").write_text("old")
    file.chmod(mode)
    (link := tmp_path / "link").symlink_to("file")
    write_text(link, "new")
    assert (file.read_text(), stat.S_IMODE(file.stat().st_mode), link.is_symlink()) == ("new", mode, True)


def test_a_read_only_file_is_kept(tmp_path, model, capsys):
    (file := tmp_path / "file").write_text("old")
    file.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        write_text(file, "new")
    assert main(["convert", model, "-o", str(file)]) == 2
    assert "read-only" in capsys.readouterr().err
    assert file.read_text() == "old"


@posix
def test_a_link_to_a_pipe_is_written_through_even_as_a_zip_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (link := tmp_path / "run.npz").symlink_to(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        ResultTable((2,), ("t",), {"t": np.array([1.0, 2.0])}).save(link)
        assert np.load(io.BytesIO(reader.read()))["t"].tolist() == [1, 2]
    assert link.is_symlink() and pipe.is_fifo()


@posix
def test_a_link_to_an_open_file_adds_to_it(tmp_path):
    """As -o /dev/stdout >> log does."""
    with (log := tmp_path / "log").open("a") as held:
        print("before", file=held, flush=True)
        (link := tmp_path / "link").symlink_to(f"/dev/fd/{held.fileno()}")
        write_text(link, "result\n")
        print("after", file=held)
    assert log.read_text() == "before\nresult\nafter\n"


@posix
def test_a_circle_of_links_is_an_error(tmp_path):
    (link := tmp_path / "link").symlink_to("link")
    with pytest.raises(InputError, match="cannot write"):
        write_text(link, "new")


@contextmanager
def room_for(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@posix
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["pdf", "png", "svg", "csv", "npz"])
def test_a_full_disk_is_an_error_that_leaves_the_old_file(tmp_path, suffix):
    (file := tmp_path / f"result.{suffix}").write_text("old")
    figure = Figure((2, 2))
    figure.subplots().plot(np.random.default_rng(0).random(3000))
    with pytest.raises(InputError, match="cannot write"), room_for(1000):
        TABLE.save(file) if suffix in ("csv", "npz") else canvas.save(figure, file)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_pipe_that_windows_has_closed_ends_the_command_in_silence(monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", Closed())
    assert main(["--version"]) == 141


@posix
def test_standard_output_on_a_full_disk_is_one_error(tmp_path):
    with (tmp_path / "out").open("w") as out, room_for(0):
        done = subprocess.run([sys.executable, "-B", "-m", "symepi", "--version"], stdout=out, stderr=subprocess.PIPE)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
