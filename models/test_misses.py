import tempfile
import unittest
from pathlib import Path

import numpy as np
from misses import Outcome, Song, f1, outcomes, read_song


def song(chart, notes):
    """A song whose curve holds middle C for two seconds, and then rests for one."""
    time = np.arange(0, 3, 0.02)
    curve = np.column_stack([time, np.where(time < 2, 60.0, np.nan)])
    return Song("song", np.array(chart), np.array(notes).reshape(-1, 3), curve)


class Misses(unittest.TestCase):
    def test_each_cause_is_told_from_the_others(self):
        for chart_note, our_note, expected in [
            ((1.0, 1.5, 60), (1.05, 1.5, 60.3), Outcome.FOUND),
            ((1.0, 1.5, 72), (1.0, 1.5, 60), Outcome.FOUND),
            ((1.0, 1.5, 62), (1.0, 1.5, 60), Outcome.OFF_CURVE),
            ((1.0, 1.5, 48), (1.15, 1.5, 60), Outcome.NO_ONSET),
            ((1.0, 1.5, 60), (1.0, 1.5, 61), Outcome.OTHER_KEY),
            ((1.9, 2.5, 60), (1.0, 2.0, 60), Outcome.NO_CURVE),
        ]:
            with self.subTest(chart_note=chart_note, our_note=our_note):
                self.assertEqual(outcomes(song([chart_note], [our_note])), [expected])

    def test_one_note_finds_only_one_of_two_short_ones(self):
        repeated = song([(1.0, 1.08, 60), (1.08, 1.5, 60)], [(1.04, 1.5, 60)])
        self.assertEqual(outcomes(repeated), [Outcome.FOUND, Outcome.NO_ONSET])
        self.assertAlmostEqual(f1(repeated), 200 / 3)

    def test_a_song_in_which_nothing_was_heard_is_read(self):
        with tempfile.TemporaryDirectory() as folder:
            out, chart = Path(folder), Path(folder, "Mr. Song.chart.csv")
            chart.write_text("onset,offset,pitch\n0,1,60\n")
            (out / "Mr. Song").mkdir()
            (out / "Mr. Song/notes.csv").write_text("onset,offset,pitch,velocity\n")
            (out / "Mr. Song/pitch.csv").write_text("time,frequency,confidence\n0,0,0\n")
            self.assertEqual(outcomes(read_song(chart, out)), [Outcome.NO_CURVE])

    def test_a_missing_result_is_named(self):
        with tempfile.TemporaryDirectory() as folder, self.assertRaises(SystemExit) as refusal:
            read_song(Path(folder, "song", "chart.csv"), Path(folder))
        self.assertIn(str(Path(folder, "song", "pitch.csv")), str(refusal.exception))
