"""Measures the model card's figures under other conditions. Needs numpy, scipy and soundfile."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal
from splitter import Split, Splitter
from vowels import report_vowels


@dataclass
class Song:
    mixture: np.ndarray
    vocals: np.ndarray


def read_songs(folder: Path) -> tuple[list[Song], int]:
    songs, rates = [], set()
    for path in sorted(folder.glob("mixtures/*.wav")):
        mixture, rate = soundfile.read(path, dtype="float32")
        vocals, _ = soundfile.read(folder / "truth" / path.stem / "vocals.wav", dtype="float32")
        songs.append(Song(mixture, vocals))
        rates.add(rate)
    if len(rates) != 1:
        raise SystemExit(f"{folder}: mixtures/ must hold WAV files of one sample rate")
    return songs, rates.pop()


def sdr(truth: np.ndarray, estimate: np.ndarray) -> float:
    error = np.sum((truth - estimate) ** 2, dtype=float)
    return float(10 * np.log10(np.sum(truth**2, dtype=float) / (error + 1e-20)))


def mean_sdr(split: Splitter, songs: list[Song], rate: int, silent_seconds: int = 0) -> float:
    lead = silent_seconds * rate
    results = split([np.pad(song.mixture, ((lead, 0), (0, 0))) for song in songs], rate)
    return float(np.mean([sdr(s.vocals, r.vocals[lead:]) for s, r in zip(songs, results)]))


def report_changed_input(split: Splitter, songs: list[Song], rate: int) -> None:
    print(f"As they are: {mean_sdr(split, songs, rate):.2f}")
    gain = 10 ** (-30 / 20)
    quiet = [Song(gain * song.mixture, gain * song.vocals) for song in songs]
    print(f"30 dB quieter: {mean_sdr(split, quiet, rate):.2f}")
    for other in (48000, 96000):
        resampled = [
            Song(*(signal.resample_poly(x, other, rate) for x in (song.mixture, song.vocals)))
            for song in songs
        ]
        print(f"At {other} Hz: {mean_sdr(split, resampled, other):.2f}")
    print(f"After a minute of silence: {mean_sdr(split, songs, rate, silent_seconds=60):.2f}")


def same_notes(first: list[Split], second: list[Split]) -> float:
    """The share of both sides' notes that the other has too, within 50 ms and 50 cents."""
    matched = []
    for a, b in zip(first, second):
        close = np.all(np.abs(a.notes[:, None] - b.notes[None]) <= (0.05, 0.5), axis=2)
        matched += [close.any(axis=0), close.any(axis=1)]
    return float(np.concatenate(matched).mean())


def report_placement(split: Splitter, songs: list[Song], rate: int) -> None:
    def each(base: list[Song], change: Callable[[np.ndarray], np.ndarray]) -> list[Song]:
        return [Song(change(song.mixture), change(song.vocals)) for song in base]

    def measure(variant: list[Song]) -> tuple[list[Split], float]:
        results = split([song.mixture for song in variant], rate)
        return results, float(np.mean([sdr(s.vocals, r.vocals) for s, r in zip(variant, results)]))

    mono = each(songs, lambda sound: np.outer(sound.mean(axis=1), (1, 1)))
    apart = [
        Song((s.mixture - s.vocals) * (1, 0) + s.vocals * (0, 1), s.vocals * (0, 1)) for s in mono
    ]
    plain, summed = measure(songs), measure(mono)
    for name, (results, figure), (base_results, base) in (
        ("A channel inverted", measure(each(songs, lambda sound: sound * (1, -1))), plain),
        ("Channels swapped", measure(each(songs, lambda sound: sound[:, ::-1])), plain),
        (
            "A DC offset",
            measure([Song(0.1 * s.mixture + 0.02, 0.1 * s.vocals) for s in songs]),
            plain,
        ),
        ("Mono on one channel", measure(each(mono, lambda sound: sound * (1, 0))), summed),
        ("Band left, voice right", measure(apart), summed),
    ):
        print(
            f"{name}: {figure - base:+.2f} dB, {same_notes(results, base_results):.1%} same notes"
        )


def report_long_stream(split: Splitter, songs: list[Song], rate: int) -> None:
    joined = np.concatenate([song.mixture for song in songs])
    earlier_passes = -(-600 * rate // len(joined))
    [result] = split([np.tile(joined, (earlier_passes + 1, 1))], rate)
    joints = np.cumsum([len(song.vocals) for song in songs])[:-1]
    for name, start in (("First pass", 0), ("After ten minutes", earlier_passes * len(joined))):
        clips = np.split(result.vocals[start : start + len(joined)], joints)
        print(f"{name}: {np.mean([sdr(s.vocals, clip) for s, clip in zip(songs, clips)]):.2f}")


def report_vocals_alone(split: Splitter, songs: list[Song], rate: int) -> None:
    results = split([song.vocals for song in songs], rate)
    whole = [(song.vocals, result.vocals) for song, result in zip(songs, results)]
    high_pass = signal.butter(8, 8000, "highpass", fs=rate, output="sos")
    top = [tuple(signal.sosfilt(high_pass, sound, axis=0) for sound in pair) for pair in whole]
    for name, pairs in (("Vocals alone", whole), ("Above 8 kHz", top)):
        scores = np.array([sdr(*pair) for pair in pairs])
        under = np.sum(scores < 20)
        print(f"{name}: mean {scores.mean():.1f}, worst {scores.min():.1f}, {under} under 20 dB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("songs", type=Path, help="holds mixtures/X.wav and truth/X/vocals.wav")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="such as: descant split")
    arguments = parser.parse_args()
    if not arguments.command:
        parser.error("the command is missing, such as: bundle/descant split --mode live")
    split = Splitter(arguments.command)
    songs, rate = read_songs(arguments.songs)
    report_changed_input(split, songs, rate)
    report_placement(split, songs, rate)
    report_long_stream(split, songs, rate)
    report_vocals_alone(split, songs, rate)
    report_vowels(split)


if __name__ == "__main__":
    main()
