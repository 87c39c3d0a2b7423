"""Says why the notes of karaoke charts were missed. Needs numpy, and matplotlib for the picture."""

import argparse
from collections import Counter
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

import numpy as np

ONSET_TOLERANCE = 0.1
ROW_SECONDS = 10


class Outcome(Enum):
    FOUND = "Found"
    OFF_CURVE = "Over 50 cents from the curve"
    NO_ONSET = "On the curve, with no onset of ours within 0.1 s"
    OTHER_KEY = "On the curve and in time, but given another key"
    NO_CURVE = "Without a curve"


@dataclass
class Song:
    name: str
    # Rows of onset and offset in seconds, and MIDI pitch.
    chart: np.ndarray
    notes: np.ndarray
    # Rows of time in seconds and MIDI pitch (NaN where unvoiced).
    curve: np.ndarray


def read_table(path: Path, columns: int) -> np.ndarray:
    try:
        rows = [line.split(",")[:columns] for line in path.read_text().split()[1:]]
        return np.array(rows, dtype=float).reshape(len(rows), columns)
    except (OSError, ValueError) as error:
        raise SystemExit(f"{path}: {error}") from error


def read_song(chart: Path, out: Path) -> Song:
    name = chart.parent.name if chart.name == "chart.csv" else chart.name.removesuffix(".chart.csv")
    time, hertz = read_table(out / name / "pitch.csv", 2).T
    pitch = 69 + 12 * np.log2(np.where(hertz > 0, hertz, np.nan) / 440)
    notes = read_table(out / name / "notes.csv", 3)
    return Song(name, read_table(chart, 3), notes, np.column_stack([time, pitch]))


def nearest_octave(key: float, pitch: float) -> float:
    """Karaoke games ignore the octave, so a chart's octave means nothing."""
    return key + 12 * round((pitch - key) / 12)


def median_pitch(song: Song, onset: float, offset: float) -> float | None:
    """The curve's pitch over this span, if at least half of the span has one."""
    time, pitch = song.curve.T
    inside = pitch[(time >= onset) & (time < offset)]
    voiced = inside[~np.isnan(inside)]
    return float(np.median(voiced)) if 2 * len(voiced) >= max(len(inside), 1) else None


def outcomes(song: Song) -> list[Outcome]:
    """One for each of the chart's notes. Each of our notes can find only one of them."""
    unused = np.ones(len(song.notes), dtype=bool)
    result = []
    for onset, offset, key in song.chart:
        in_time = unused & (np.abs(song.notes[:, 0] - onset) <= ONSET_TOLERANCE)
        matches = np.flatnonzero(in_time & ((np.round(song.notes[:, 2]) - key) % 12 == 0))
        pitch = median_pitch(song, onset, offset)
        if len(matches):
            unused[matches[0]] = False
            result.append(Outcome.FOUND)
        elif pitch is None:
            result.append(Outcome.NO_CURVE)
        elif abs(pitch - nearest_octave(key, pitch)) > 0.5:
            result.append(Outcome.OFF_CURVE)
        else:
            result.append(Outcome.OTHER_KEY if in_time.any() else Outcome.NO_ONSET)
    return result


def f1(song: Song) -> float:
    return 200 * outcomes(song).count(Outcome.FOUND) / (len(song.chart) + len(song.notes))


def draw(songs: list[Song], path: Path) -> None:
    """Two rows for each song, a third and two thirds of the way through its chart."""
    # Imported here, so that the figures need no matplotlib.
    from matplotlib.figure import Figure

    rows = [(song, song.chart[len(song.chart) * n // 3, 0]) for song in songs for n in (1, 2)]
    figure = Figure(figsize=(14, 1.9 * len(rows)), layout="constrained")
    for axes, (song, start) in zip(figure.subplots(len(rows)), rows):
        end = start + ROW_SECONDS
        middle = median_or_middle_c(song, start, end)
        for (onset, offset, key), outcome in zip(song.chart, outcomes(song)):
            if onset < end and offset > start:
                shown = nearest_octave(key, median_pitch(song, onset, offset) or middle)
                colour = "lightblue" if outcome is Outcome.FOUND else "coral"
                axes.barh(shown, offset - onset, height=1, left=onset, color=colour)
        notes = song.notes[(song.notes[:, 0] < end) & (song.notes[:, 1] > start)]
        keys = np.round(notes[:, 2])
        axes.hlines(keys, notes[:, 0], notes[:, 1], color="black")
        axes.plot(notes[:, 0], keys, "k|", markersize=10)
        curve = song.curve[(song.curve[:, 0] >= start) & (song.curve[:, 0] < end)]
        axes.plot(*curve.T, color="royalblue", linewidth=0.9)
        axes.set(title=song.name, xlim=(start, end), ylabel="MIDI key")
    figure.supxlabel("Seconds")
    figure.savefig(path, dpi=90)


def median_or_middle_c(song: Song, start: float, end: float) -> float:
    time, pitch = song.curve.T
    voiced = pitch[(time >= start) & (time < end) & ~np.isnan(pitch)]
    return float(np.median(voiced)) if len(voiced) else 60.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder that `descant split` wrote")
    parser.add_argument("charts", type=Path, nargs="+", help="SONG.chart.csv or SONG/chart.csv")
    parser.add_argument("--picture", type=Path, help="draw passages of each song into this PNG")
    arguments = parser.parse_args()
    songs = [read_song(chart, arguments.out) for chart in arguments.charts]
    for song, chart in zip(songs, arguments.charts):
        if not len(song.chart):
            raise SystemExit(f"{chart}: the chart has no notes")
    print(f"Note F1, as a mean over songs: {np.mean([f1(song) for song in songs]):.1f}")
    counts = Counter(outcome for song in songs for outcome in outcomes(song))
    for outcome in Outcome:
        print(f"{counts[outcome] / counts.total():4.0%}  {outcome.value}")
    if arguments.picture:
        draw(songs, arguments.picture)


if __name__ == "__main__":
    main()
