"""Reading text as people save it, and writing files whole or not at all."""

import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import stochepi as se
from stochepi.base.files import read_text, replacing, writable


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("text", ["k = 3", "βkγk", "kβkγ", "k一kk"])
def test_text_is_read_in_any_encoding_with_or_without_a_mark(text, encoding):
    """Unmarked UTF-16 is told by the zeros of its ASCII, though 一 has one on the other side."""
    Path("model.rxn").write_bytes(text.encode(encoding))
    assert read_text("model.rxn", 100) == text


def test_a_file_over_the_limit_is_refused_and_never_cut_short():
    Path("model.rxn").write_text("k = 345")
    assert read_text("model.rxn", 7) == "k = 345"
    with pytest.raises(se.ModelError, match="larger than the limit of 6 bytes"):
        read_text("model.rxn", 6)


def test_a_missing_file_is_pointed_to_the_one_that_an_editor_saved():
    Path("model.rxn.txt").touch()
    with pytest.raises(se.ModelError, match=r"Did you mean model\.rxn\.txt\?"):
        read_text("model.rxn", 100)


def test_the_only_folder_that_may_be_written_over_is_a_zarr_store():
    Path("runs.ZARR").mkdir()
    Path("results").mkdir()
    assert writable("runs.ZARR") == Path("runs.ZARR")
    with pytest.raises(se.StochepiError, match="it is a folder"):
        writable("results")


def write(text):
    with replacing("result.txt") as scratch:
        scratch.write_text(text)


def test_a_file_can_be_replaced_from_any_thread():
    write("old")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(write, "new").result()
    assert [x.read_text() for x in Path().iterdir()] == ["new"]


@pytest.fixture
def set_ctrl_c():
    before = signal.getsignal(signal.SIGINT)
    yield lambda handler: signal.signal(signal.SIGINT, handler)
    signal.signal(signal.SIGINT, before)


def test_only_a_ctrl_c_stops_a_write_even_if_a_library_swallows_it(set_ctrl_c):
    def write_unless_stopped(text, press):
        try:
            with replacing("result.txt") as scratch:
                scratch.write_text(text)
                try:
                    press()
                except KeyboardInterrupt:
                    scratch.write_text("half")
        except KeyboardInterrupt:
            return "stopped"
        return "written"

    set_ctrl_c(signal.default_int_handler)
    assert write_unless_stopped("old", lambda: None) == "written"
    assert write_unless_stopped("new", lambda: signal.raise_signal(signal.SIGINT)) == "stopped"
    assert Path("result.txt").read_text() == "old"


def test_the_callers_own_handling_of_ctrl_c_is_left_in_place(set_ctrl_c):
    set_ctrl_c(signal.SIG_IGN)
    write("new")
    assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN
