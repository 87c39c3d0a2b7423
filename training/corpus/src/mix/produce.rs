//! Random effects chains for a voice or a lead instrument.

use super::stack;
use super::take::Take;
use crate::HOP;
use crate::dsp::dynamics::{Compressor, saturate};
use crate::dsp::filter::{Biquad, equalise};
use crate::dsp::{Signal, gain_of, hertz_of, quantile, space};
use crate::rng::Rng;

/// An effect's tail that is this far below the voice is labelled inactive.
const AUDIBLE_DECIBELS: f32 = -32.0;

pub fn keeping_level(signal: &mut Signal, change: impl FnOnce(&mut Signal)) {
    let before = signal.rms();
    change(signal);
    signal.scale(before / signal.rms().max(1e-9));
}

/// Adds an effect's output at `decibels` relative to the dry level.
fn send(dry: &mut Signal, wet: &Signal, decibels: f32) {
    // The gain is capped because a sound that starts at the very end has almost no tail yet.
    let gain = (dry.rms() / wet.rms().max(1e-9)).min(8.0);
    dry.add(wet, gain * gain_of(decibels));
}

/// Attenuates the noise between phrases, which compression would raise and the model should remove.
pub fn gate(take: &mut Take) {
    let frames = &take.frames;
    let is_open = |frame: usize| {
        frames[frame.saturating_sub(4)..(frame + 3).min(frames.len())].iter().any(|it| it.active)
    };
    let mut gain = 0.0f32;
    let follow = |frame| {
        gain = if is_open(frame) { 1.0 } else { (0.75 * gain).max(0.03) };
        gain
    };
    let gains: Vec<f32> = (0..frames.len()).map(follow).collect();
    take.signal.apply_curve(&gains, HOP);
}

/// A high-pass below the lowest sung pitch, and a random EQ whose gains are scaled by `strength`.
pub fn random_eq(take: &mut Take, strength: f32, rng: &mut Rng) {
    let sung: Vec<f32> = take.frames.iter().map(|it| it.pitch).filter(|&it| it > 0.0).collect();
    let lowest = hertz_of(quantile(&sung, 0.05)).clamp(80.0, 280.0);
    let high_pass = Biquad::high_pass(lowest * rng.between(0.25, 0.85));
    let mut bell = |low: f32, high: f32, mean: f32| {
        let (hertz, q) = (rng.log_between(low, high), rng.between(0.6, 1.5));
        Biquad::bell(hertz, q, strength * rng.around(mean, 3.0))
    };
    let (low_mid, high_mid) = (bell(200.0, 1200.0, -1.0), bell(1500.0, 6000.0, 1.0));
    let air = Biquad::high_shelf(rng.log_between(2500.0, 9000.0), strength * rng.around(2.5, 4.0));
    keeping_level(&mut take.signal, |it| equalise(it, &[high_pass, low_mid, high_mid, air]));
}

/// Adds a rasp, or at most a scream, by fast random amplitude modulation and saturation.
pub fn roughen(take: &mut Take, rng: &mut Rng) {
    const STEP: usize = 16;
    let (depth, points) = (rng.log_between(0.4, 4.0), take.signal.len() / STEP);
    let period = 3 + rng.below(10);
    let (tremolo, swell) = (rng.drift(points, period), rng.drift(points, 1500));
    let gain = |(tremolo, swell): (&f32, f32)| 1.0 + depth * tremolo * (1.0 + 0.6 * swell);
    let gains: Vec<f32> = tremolo.iter().zip(swell).map(gain).collect();
    keeping_level(&mut take.signal, |signal| {
        signal.apply_curve(&gains, STEP);
        saturate(signal, rng.log_between(0.5, 3.0), 0.0);
        let presence = Biquad::bell(rng.between(1500.0, 3500.0), 0.8, 6.0);
        equalise(signal, &[Biquad::high_pass(200.0), presence]);
    });
    if depth > 1.5 {
        for frame in take.frames.iter_mut().filter(|frame| frame.is_voiced()) {
            frame.pitch_trust *= 0.3;
            frame.voicing_trust *= 0.3;
        }
    }
}

pub fn dynamics_chain(signal: &mut Signal, rng: &mut Rng) {
    if rng.chance(0.75) {
        let (threshold, ratio) = (gain_of(rng.between(-18.0, -2.0)), rng.log_between(2.0, 10.0));
        let (attack, release) = (rng.log_between(0.002, 0.02), rng.log_between(0.03, 0.2));
        keeping_level(signal, |it| Compressor { threshold, ratio, attack, release }.apply(it));
    }
    if rng.chance(0.3) {
        let ceiling =
            if rng.chance(0.25) { rng.log_between(0.25, 1.0) } else { rng.between(1.0, 4.0) };
        keeping_level(signal, |it| saturate(it, ceiling, rng.between(0.0, 0.3)));
        let low_pass = Biquad::low_pass(rng.between(7000.0, 16_000.0), 0.7);
        equalise(signal, &[Biquad::high_pass(70.0), low_pass]);
    }
    if rng.chance(0.03) {
        let high_pass = Biquad::high_pass(rng.between(300.0, 800.0));
        let telephone = [high_pass, Biquad::low_pass(rng.between(2500.0, 5000.0), 1.2)];
        keeping_level(signal, |it| equalise(it, &telephone));
    }
}

pub fn widen(signal: &mut Signal, rng: &mut Rng) {
    let (mid, hertz) = (signal.mid(), rng.log_between(0.3, 2.0));
    let side = |phase| {
        space::chorus_voice(&mid, rng.between(0.004, 0.025), rng.between(4.0, 14.0), hertz, phase)
    };
    let wet = Signal([0.0, 0.5].map(side).into());
    signal.add(&wet, gain_of(rng.between(-14.0, -1.0)));
}

/// Adds echoes, the first at `decibels` relative to the dry level.
pub fn add_echo(signal: &mut Signal, decibels: f32, rng: &mut Rng) {
    let is_slap = rng.chance(0.35);
    let time = if is_slap { rng.between(0.06, 0.15) } else { rng.between(0.18, 0.55) };
    let mut feed = Signal::mono(signal.mid());
    let high_pass = Biquad::high_pass(rng.log_between(120.0, 600.0));
    let low_pass = Biquad::low_pass(rng.log_between(2000.0, 10_000.0), 0.7);
    equalise(&mut feed, &[high_pass, low_pass]);
    let feedback = rng.between(0.0, if is_slap { 0.25 } else { 0.55 });
    let wet = space::echo(&feed.0[0], time, feedback, rng.chance(0.5));
    signal.add(&wet, gain_of(decibels));
}

/// Adds reverb at `decibels` relative to the dry level.
pub fn add_reverb(signal: &mut Signal, decibels: f32, rng: &mut Rng) {
    let mut feed = Signal::mono(signal.mid());
    let high_pass = Biquad::high_pass(rng.log_between(80.0, 500.0));
    let shelf = Biquad::high_shelf(rng.log_between(2000.0, 7000.0), rng.between(-10.0, 2.0));
    equalise(&mut feed, &[high_pass, shelf]);
    let mut wet = space::reverb(&feed.0[0], rng.log_between(0.4, 3.2), rng.between(0.0, 0.06), rng);
    wet.scale_width(rng.between(0.5, 1.5).min(1.0));
    send(signal, &wet, decibels);
}

/// Adds random chorus, echo, reverb and panning. `amount` scales the chance of all but panning.
pub fn ambience(take: &mut Take, amount: f32, rng: &mut Rng) {
    take.lead = None;
    let signal = &mut take.signal;
    if rng.chance(0.2 * amount) {
        widen(signal, rng);
    }
    if rng.chance(0.3 * amount) {
        add_echo(signal, rng.between(-20.0, -7.0), rng);
    }
    if rng.chance(0.75 * amount) {
        add_reverb(signal, rng.between(-21.0, -4.0), rng);
    }
    // Most real vocal stems are narrower than all these effects would leave them.
    if rng.chance(0.55 * amount) {
        signal.scale_width(rng.log_between(0.2, 0.8));
    }
    if rng.chance(0.08) {
        signal.pan(rng.around(0.0, 0.28));
    }
    take.normalise();
    mark_tails(take);
}

/// Makes a finished take wide and reverberant. Its loudness must be 1.
pub fn make_distant(take: &mut Take, rng: &mut Rng) {
    let mut process = |signal: &mut Signal| {
        if rng.chance(0.6) {
            widen(signal, rng);
        }
        add_reverb(signal, rng.between(-11.0, -2.0), rng);
        signal.scale_width(rng.log_between(1.0, 1.8));
    };
    // The lead is processed apart from the other voices, so that it stays a true part of the sum.
    if let Some(lead) = &mut take.lead {
        take.signal.add(lead, -1.0);
        process(lead);
    }
    process(&mut take.signal);
    if let Some(lead) = &take.lead {
        take.signal.add(lead, 1.0);
    }
    take.normalise();
    mark_tails(take);
}

/// Labels the frames with an audible effect tail as active. The take's loudness must be 1.
pub fn mark_tails(take: &mut Take) {
    for (frame, level) in take.frames.iter_mut().zip(take.signal.levels(HOP)) {
        frame.active |= level > gain_of(AUDIBLE_DECIBELS);
    }
}

/// The full effects chain, for a voice of loudness about 1. Stereo voices get lighter processing.
pub fn voice(take: &mut Take, stacked: f32, rng: &mut Rng) {
    gate(take);
    take.normalise();
    if !take.signal.is_stereo() {
        match rng.below(100) {
            0..6 => stack::correct_pitch(take),
            6..12 => stack::transpose(take, rng.between(-6.0, 7.0)),
            12..18 => roughen(take, rng),
            _ => {}
        }
    }
    channel_strip(take, stacked, rng);
}

/// Like [`voice`], but without the effects that change the pitch or add other voices.
pub fn unaltered_voice(take: &mut Take, rng: &mut Rng) {
    gate(take);
    take.normalise();
    channel_strip(take, 0.0, rng);
}

fn channel_strip(take: &mut Take, stacked: f32, rng: &mut Rng) {
    let is_dry = !take.signal.is_stereo();
    if !is_dry {
        take.signal.scale_width(rng.sign() * rng.log_between(0.7, 1.6));
    }
    random_eq(take, if is_dry { 1.0 } else { 0.6 }, rng);
    if is_dry || rng.chance(0.4) {
        dynamics_chain(&mut take.signal, rng);
    }
    if is_dry && rng.chance(stacked) {
        stack::stack(take, rng);
    }
    ambience(take, if is_dry { 1.0 } else { 0.4 }, rng);
}

/// Gives an instrument the vocal effects, so that the model cannot use effects as a cue for voice.
pub fn lead_instrument(take: &mut Take, stacked: f32, rng: &mut Rng) {
    take.normalise();
    if rng.chance(0.06) {
        roughen(take, rng);
    }
    random_eq(take, 1.0, rng);
    dynamics_chain(&mut take.signal, rng);
    if rng.chance(stacked) {
        take.signal.make_mono();
        stack::stack(take, rng);
    }
    ambience(take, 1.0, rng);
    if rng.chance(0.25) {
        take.signal.pan(rng.within(0.8));
    }
}
