//! Sound devices whose time passes only when a test says so.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::allocations;
use crate::sound::{Callback, Capturer, Devices, Direction, Format, Renderer, Stream};
use crate::store::Device;

/// The seconds in a buffer, and the latencies that the devices report.
pub const BUFFER: f64 = 0.02;
pub const OUTPUT_LATENCY: f64 = 0.12;
const INPUT_LATENCY: f64 = 0.08;

#[derive(Default)]
pub struct Cards {
    pub time: f64,
    pub connected: Vec<(Direction, &'static str, Format)>,
    pub output: Option<(Format, Renderer)>,
    pub input: Option<(Format, Capturer)>,
}

#[derive(Clone, Default)]
pub struct Fake(Arc<Mutex<Cards>>);

/// The deadline only keeps a broken test from hanging.
pub fn wait_until(what: &str, mut is_done: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !is_done() {
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(1));
    }
}

impl Fake {
    pub fn cards(&self) -> MutexGuard<'_, Cards> {
        self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub fn plug_in(&self, direction: Direction, name: &'static str, rate: u32, channels: usize) {
        self.cards().connected.push((direction, name, Format { rate, channels }));
    }

    /// Lets the workers catch up, as they would in real time.
    pub fn wait_for_workers(&self) {
        wait_until("the workers", || {
            let Cards { output, input, .. } = &*self.cards();
            let is_fed = |it: &Renderer| it.frames.slots() == it.frames.buffer().capacity();
            let is_drained = |it: &Capturer| it.samples.slots() == it.samples.buffer().capacity();
            output.as_ref().is_some_and(|it| is_fed(&it.1))
                && input.iter().all(|it| is_drained(&it.1))
        });
    }

    /// Runs both callbacks once. `room` is the sound at the microphone at each time.
    pub fn exchange(&self, room: &dyn Fn(f64) -> f32) -> Vec<f32> {
        let Cards { time, output, input, .. } = &mut *self.cards();
        let samples =
            |format: &Format| (BUFFER * f64::from(format.rate)) as usize * format.channels;
        let mut played = vec![f32::NAN; output.as_ref().map_or(0, |it| samples(&it.0))];
        if let Some((_, renderer)) = output {
            allocations::forbidden_in(|| {
                renderer.render(&mut played, *time + OUTPUT_LATENCY, |it| it)
            });
        }
        if let Some((format, capturer)) = input {
            let start = *time - INPUT_LATENCY;
            let at =
                |index: usize| start + (index / format.channels) as f64 / f64::from(format.rate);
            let heard: Vec<_> = (0..samples(format)).map(|index| room(at(index))).collect();
            allocations::forbidden_in(|| capturer.capture(&heard, start, |it| it));
        }
        *time += BUFFER;
        played
    }
}

impl Devices for Fake {
    fn now(&self) -> f64 {
        self.cards().time
    }

    fn list(&self, direction: Direction) -> Vec<Device> {
        let connected = self.cards().connected.clone().into_iter().filter(|it| it.0 == direction);
        connected.map(|(_, name, _)| Device { id: name.into(), name: name.into() }).collect()
    }

    fn format(&self, device: &Device, _: Direction) -> Result<Format> {
        let format = self.cards().connected.iter().find(|it| it.1 == device.id).map(|it| it.2);
        anyhow::Context::context(format, "it has gone")
    }

    fn start(&self, _: &Device, format: Format, callback: Callback) -> Result<Box<dyn Stream>> {
        let is_output = matches!(callback, Callback::Output(_));
        match callback {
            Callback::Output(renderer) => self.cards().output = Some((format, renderer)),
            Callback::Input(capturer) => self.cards().input = Some((format, capturer)),
        }
        Ok(Box::new(FakeStream { fake: self.clone(), is_output }))
    }
}

struct FakeStream {
    fake: Fake,
    is_output: bool,
}

impl Stream for FakeStream {
    fn is_alive(&self) -> bool {
        let cards = self.fake.cards();
        if self.is_output { cards.output.is_some() } else { cards.input.is_some() }
    }
}

impl Drop for FakeStream {
    fn drop(&mut self) {
        if self.is_output {
            self.fake.cards().output = None
        } else {
            self.fake.cards().input = None
        }
    }
}
