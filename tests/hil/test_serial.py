"""The host's live source, `doctor` and `replay` against the real firmware, over its serial port."""

import json
import time
from dataclasses import replace

import numpy as np
import pytest

from cardiout.base.errors import InputError
from cardiout.base.stream import (
    BoardBeat,
    CuffCommand,
    CuffState,
    Link,
    Samples,
    Status,
    StreamInfo,
)
from cardiout.cli import main
from cardiout.live import replay
from cardiout.sim.source import SimSource
from cardiout.sources import open_source
from cardiout.sources.board.dialogue import Dialogue
from cardiout.sources.board.serial_port import SerialTransport
from tests.host.sources.board.watching import Watcher
from tests.rig.emulator import Emulator

pytestmark = pytest.mark.emulator


def running(board, signals=None):
    if signals:
        board.play(signals)
    board.step(2.5)  # boots at full speed, however busy this computer is
    return board.run()


@pytest.fixture(scope="module")
def port(request, patient):
    if physical := request.config.getoption("--port"):
        yield physical
    else:
        with Emulator() as board:
            yield running(board, patient).port


def test_the_stream_is_whole_though_its_reader_stalls(port):
    with open_source(port) as source:
        watcher = Watcher(source)
        info = watcher.until(StreamInfo)
        time.sleep(4)  # longer than the board waits for a host
        status = watcher.until(Status, lambda status: status.sample > 5 * info.rate_hz)
    assert watcher.seen[0] is info
    assert (watcher.gaps(), status.lost_samples, status.lost_frames, status.bad_frames) == (
        [],
        0,
        0,
        0,
    )
    assert 0 < status.cpu_load < 1


def test_unplugging_shows_and_a_board_that_comes_back_goes_on_after_a_gap(
    emulate, boot, patient, tmp_path
):
    first, second = running(emulate(), patient), boot()[0]
    second.play(patient)
    socket = tmp_path / "usb"
    socket.symlink_to(first.port)
    with open_source(str(socket)) as source:
        watcher = Watcher(source)
        watcher.more_samples(500)
        first.process.kill()
        socket.unlink()  # else it leads to whichever test's board next gets that terminal
        assert "unplugged" in watcher.until(Link, lambda link: not link.up).detail
        time.sleep(1)
        second.run()
        socket.symlink_to(second.port)
        resumed = watcher.until(Samples).start
        beat = watcher.until(BoardBeat)
    (gap,) = watcher.gaps()
    assert gap >= 1000
    assert resumed <= beat.sample <= watcher.all(Samples)[-1].end
    assert len(watcher.all(StreamInfo)) == 1


def test_closing_vents_the_cuff(boot):
    board = boot()[0].run()
    with open_source(board.port) as source:
        watcher = Watcher(source)
        source.cuff(CuffCommand("measure", 400))
        assert "outside its limits" in watcher.until(CuffState).fault
        source.cuff(CuffCommand("measure", 180))
        assert watcher.until(CuffState) == CuffState("inflating", 180)
        watcher.more_samples(500)
        assert board.state().pumping
    end_s = board.state().time_s + 0.5  # far less than the time-out that would vent it anyway
    while board.state().time_s < end_s:
        time.sleep(0.05)
    assert board.state().safe


def test_a_missing_front_end_is_named(boot):
    board = boot("none", settings={"front_end": "ads131m04"})[0].run()
    with pytest.raises(InputError, match="cannot sample: no ADS131M04"):
        open_source(board.port)


def test_doctor_names_a_loose_electrode_and_zeroes_the_cuff(boot, patient, capsys):
    board = boot()[0].run()
    board.play(replace(patient, ecg_v=np.nan))
    board.set("cuff", sensor_offset_mmhg=7)
    assert main(["doctor", "--port", board.port, "--seconds", "7", "--zero-cuff", "--json"]) == 1
    checks = json.loads(capsys.readouterr().out)["checks"]
    verdicts = {f"{check['part']} {check['check']}": check["verdict"] for check in checks}
    assert {"board rate", "board link", "cuff zero", "ppg signal"} <= set(verdicts)
    del verdicts["board rate"], verdicts["board link"]  # a busy computer holds the emulator up
    assert [name for name, verdict in verdicts.items() if verdict == "fail"] == ["ecg leads"]


def replayed(capsys, *arguments):
    status = main(["replay", *map(str, arguments), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_a_real_recording_replays_bit_for_bit(port, recordings, capsys):
    record = recordings / "icu" / "mixedsignals.hea"
    status, outcome = replayed(capsys, record, "--port", port, "--seconds", 20)
    assert (status, outcome["identical"], outcome["lost_samples"]) == (0, True, 0)
    assert outcome["beats"] > 20
    assert outcome["samples"] == pytest.approx(5000, abs=5)
    assert 0 < outcome["cpu_load"] < 1


def test_a_replay_with_no_beat_fails(port, capsys):
    status, outcome = replayed(capsys, "sim", "--port", port, "--seconds", 0.1)
    assert (status, outcome["identical"], outcome["beats"]) == (1, False, 0)


class BadCable(SerialTransport):
    """Damages the fifth frame to the board, and sends the eighth twice."""

    writes = 0

    def write(self, data):
        self.writes += 1
        super().write({5: data[:20] + data[21:], 8: data * 2}.get(self.writes, data))


def test_a_replay_outlasts_a_gap_and_a_bad_cable_and_notices_one_wrong_bit(port):
    source = SimSource("arrhythmia", seconds=10, rate_hz=500)
    whole = list(source.events())
    source.events = lambda: iter(whole[:50] + whole[55:])
    piece = replay.excerpt(source)
    with Dialogue(BadCable(port)) as board:
        outcome = replay.replay(piece, board)
        assert (outcome.identical, outcome.samples, outcome.lost_samples) == (True, 4750, 0)
        piece.records[2] = (*piece.records[2][:-1], piece.records[2][-1] ^ 1)
        outcome = replay.replay(piece, board)
    assert not outcome.identical
    assert outcome.reason.startswith("beat 3,")
