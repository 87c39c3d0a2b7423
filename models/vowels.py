"""Measures the curve and the notes on synthetic vowels, whose pitch is known exactly."""

from collections.abc import Sequence

import numpy as np
from scipy import signal
from splitter import Split, Splitter

RATE = 44100
TIME = np.arange(2 * RATE) / RATE
# The first three formants of a, i and u, in Hz.
VOWELS = [(750, 1200, 2700), (300, 2300, 3000), (330, 800, 2500)]
BREATH = 0.01
# Five notes up a major scale and back, in semitones.
RUN = (0, 2, 4, 5, 7, 5, 4, 2, 0)


def hertz_of(key: np.ndarray) -> np.ndarray:
    return 440 * 2 ** ((key - 69) / 12)


def vowel(
    pitch: np.ndarray, formants: Sequence[int], breath: float, random: np.random.Generator
) -> np.ndarray:
    """Sings a MIDI pitch for each sample, with noise of `breath` times its amplitude."""
    hertz = hertz_of(pitch)
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    harmonics = np.arange(1, 10000 // hertz.max())[:, None]
    sound = np.sum(np.sin(harmonics * phase) / harmonics, axis=0)
    for formant in formants:
        radius = np.exp(-np.pi * (60 + formant / 20) / RATE)
        poles = [1, -2 * radius * np.cos(2 * np.pi * formant / RATE), radius**2]
        sound = signal.lfilter([sum(poles)], poles, sound)
    sound = sound / sound.std() + breath * random.standard_normal(len(sound))
    time = np.arange(len(sound)) / RATE
    return 0.1 * sound * np.clip(np.minimum(time, time[-1] - time) / 0.05, 0, 1)


def sing(
    split: Splitter, tune: np.ndarray, keys: range, breath: float = BREATH
) -> list[tuple[int, Split]]:
    """Splits `tune`, in semitones for each sample, on every vowel from every key."""
    random = np.random.default_rng(0)
    cases = [(key, formants) for key in keys for formants in VOWELS]
    results = split([vowel(key + tune, formants, breath, random) for key, formants in cases], RATE)
    return [(key, result) for (key, _), result in zip(cases, results)]


def report_steady(split: Splitter, name: str, keys: range, breath: float = BREATH) -> None:
    ratios = []
    for key, result in sing(split, np.zeros_like(TIME), keys, breath):
        time, frequency = result.curve.T
        ratios.append(frequency[(time >= 0.3) & (time <= 1.9)] / hertz_of(np.array(key)))
    every = np.concatenate(ratios)
    close = (every > 2 ** (-5 / 1200)) & (every < 2 ** (5 / 1200))
    print(f"{name}: {np.mean(every > 0):.1%} of frames with a pitch, {close.mean():.1%} in 5 cents")


def report_notes(split: Splitter, name: str, tune: np.ndarray, notes: Sequence[int]) -> None:
    right = [
        np.array_equal(np.round(result.notes[:, 1]) - key, notes)
        for key, result in sing(split, tune, range(45, 73, 3))
    ]
    print(f"{name}: exactly the notes sung in {sum(right)} of {len(right)}")


def legato(notes: Sequence[int], seconds: float) -> np.ndarray:
    """Notes of one length, joined by slides of 40 ms."""
    slide = signal.windows.hann(int(0.04 * RATE) | 1)
    steps = np.pad(np.repeat(notes, int(seconds * RATE)), len(slide) // 2, mode="edge")
    return signal.fftconvolve(steps, slide / slide.sum(), mode="valid")


def report_vowels(split: Splitter) -> None:
    report_steady(split, "Vowels from C2 to C6", range(36, 85, 2))
    report_steady(split, "Vowels from D6 to C7", range(86, 97, 2))
    report_steady(split, "Vowels from C2 to C6 without breath", range(36, 85, 2), breath=0)
    report_notes(split, "A run of nine notes of 150 ms", legato(RUN, 0.15), RUN)
    report_notes(split, "A vibrato of a semitone each way", np.sin(2 * np.pi * 5.5 * TIME), [0])
