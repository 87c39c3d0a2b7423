//! The system's sound devices, through cpal.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, ErrorKind, FromSample, Host, InputCallbackInfo, OutputCallbackInfo, Sample,
    SampleFormat, SizedSample, StreamConfig, SupportedBufferSize, SupportedStreamConfig,
};

use super::callbacks::{Callback, Format};
use super::devices::{Devices, Direction, Stream};
use super::transport::lock;
use crate::store::Device;

/// A device that makes no callback for this long has gone, or does not answer.
const TIMEOUT: Duration = Duration::from_secs(3);
/// How long a stream gets to release its device before another is opened.
const CLOSING: Duration = Duration::from_millis(500);
/// On Linux, whose default buffer may be seconds long.
const BUFFERS_A_SECOND: u32 = 40;
/// Linux offers these devices when there is no sound card.
const DUMMIES: [&str; 3] = [":null", ":auto_null", ":auto_null.monitor"];

pub struct System {
    origin: Instant,
    host: Mutex<Option<Host>>,
}

impl System {
    pub fn new() -> Self {
        Self { origin: Instant::now(), host: Mutex::default() }
    }

    /// Connects anew if a sound server has gone or come.
    fn host(&self) -> MutexGuard<'_, Option<Host>> {
        // Without a sound card, ALSA would print a screen of complaints at every look. This sends
        // the thread's to a new buffer, and drops the old one.
        #[cfg(target_os = "linux")]
        let _ = alsa::Output::local_error_handler();
        let mut host = lock(&self.host);
        let is_preferred = |host: &Host| cpal::available_hosts().first() == Some(&host.id());
        if !host.as_ref().is_some_and(|host| is_preferred(host) && host.devices().is_ok()) {
            *host = Some(cpal::default_host());
        }
        host
    }

    /// The default comes first.
    fn all(&self, direction: Direction) -> Vec<(Device, cpal::Device)> {
        let host = self.host();
        let Some(host) = &*host else { return Vec::new() };
        let (default, others) = match direction {
            Direction::Output => (host.default_output_device(), host.output_devices()),
            Direction::Input => (host.default_input_device(), host.input_devices()),
        };
        let mut all = Vec::<(Device, _)>::new();
        for device in default.into_iter().chain(others.into_iter().flatten()) {
            let (Ok(id), Ok(description)) = (device.id(), device.description()) else { continue };
            let (id, name) = (id.to_string(), description.name().to_owned());
            if !DUMMIES.iter().any(|it| id.ends_with(it)) && !all.iter().any(|it| it.0.id == id) {
                all.push((Device { id, name }, device));
            }
        }
        all
    }

    fn find(
        &self,
        wanted: &Device,
        direction: Direction,
    ) -> Result<(cpal::Device, SupportedStreamConfig)> {
        let found = self.all(direction).into_iter().find(|(device, _)| device.id == wanted.id);
        let (_, device) = found.context("it is not connected")?;
        let config = match direction {
            Direction::Output => device.default_output_config()?,
            Direction::Input => device.default_input_config()?,
        };
        Ok((device, config))
    }
}

impl Devices for System {
    fn now(&self) -> f64 {
        self.origin.elapsed().as_secs_f64()
    }

    fn list(&self, direction: Direction) -> Vec<Device> {
        self.all(direction).into_iter().map(|(device, _)| device).collect()
    }

    fn format(&self, device: &Device, direction: Direction) -> Result<Format> {
        let (_, config) = self.find(device, direction)?;
        Ok(Format { rate: config.sample_rate(), channels: config.channels().max(1).into() })
    }

    fn start(
        &self,
        device: &Device,
        format: Format,
        callback: Callback,
    ) -> Result<Box<dyn Stream>> {
        let is_output = matches!(callback, Callback::Output(_));
        let (device, default) =
            self.find(device, if is_output { Direction::Output } else { Direction::Input })?;
        let buffer_size = match *default.buffer_size() {
            SupportedBufferSize::Range { min, max } if cfg!(target_os = "linux") => {
                BufferSize::Fixed((format.rate / BUFFERS_A_SECOND).min(max).max(min))
            }
            _ => BufferSize::Default,
        };
        let config = StreamConfig {
            channels: format.channels as u16,
            sample_rate: format.rate,
            buffer_size,
        };
        let health = Arc::new(Health {
            origin: self.origin,
            called: AtomicU64::new(0),
            has_failed: false.into(),
        });
        let build = match default.sample_format() {
            SampleFormat::F32 => build::<f32>,
            SampleFormat::F64 => build::<f64>,
            SampleFormat::I16 => build::<i16>,
            SampleFormat::I24 => build::<cpal::I24>,
            SampleFormat::I32 => build::<i32>,
            SampleFormat::U8 => build::<u8>,
            SampleFormat::U16 => build::<u16>,
            other => bail!("its sample format, {other}, is not supported"),
        };
        let stream = build(&device, config, callback, health.clone())?;
        stream.play()?;
        health.note_call();
        Ok(Box::new(Open { stream: Some(stream), health }))
    }
}

struct Health {
    origin: Instant,
    /// The time of the last callback, in milliseconds.
    called: AtomicU64,
    has_failed: AtomicBool,
}

impl Health {
    /// Returns the time in seconds.
    fn note_call(&self) -> f64 {
        let now = self.origin.elapsed();
        self.called.store(now.as_millis() as u64, Relaxed);
        now.as_secs_f64()
    }
}

struct Open {
    stream: Option<cpal::Stream>,
    health: Arc<Health>,
}

impl Drop for Open {
    /// cpal never returns from dropping a stream that PulseAudio has ended, as it does when its last
    /// device is unplugged. So a thread does that, which is left behind if it takes too long.
    fn drop(&mut self) {
        let (stream, (done, wait)) = (self.stream.take(), mpsc::channel::<()>());
        let _ = thread::Builder::new().spawn(move || drop((stream, done)));
        let _ = wait.recv_timeout(CLOSING);
    }
}

impl Stream for Open {
    fn is_alive(&self) -> bool {
        let Health { origin, called, has_failed } = &*self.health;
        !has_failed.load(Relaxed)
            && origin.elapsed() < Duration::from_millis(called.load(Relaxed)) + TIMEOUT
    }
}

fn build<T>(
    device: &cpal::Device,
    config: StreamConfig,
    callback: Callback,
    health: Arc<Health>,
) -> Result<cpal::Stream, cpal::Error>
where
    T: SizedSample + FromSample<f32>,
    f32: FromSample<T>,
{
    let told = health.clone();
    let fail = move |error: cpal::Error| {
        let is_harmless = matches!(
            error.kind(),
            ErrorKind::Xrun | ErrorKind::RealtimeDenied | ErrorKind::DeviceChanged
        );
        told.has_failed.fetch_or(!is_harmless, Relaxed);
    };
    match callback {
        Callback::Output(mut renderer) => {
            let render = move |output: &mut [T], info: &OutputCallbackInfo| {
                let latency =
                    info.timestamp().playback.saturating_duration_since(info.timestamp().callback);
                renderer.render(output, health.note_call() + latency.as_secs_f64(), T::from_sample);
            };
            device.build_output_stream(config, render, fail, Some(TIMEOUT))
        }
        Callback::Input(mut capturer) => {
            let capture = move |input: &[T], info: &InputCallbackInfo| {
                let latency =
                    info.timestamp().callback.saturating_duration_since(info.timestamp().capture);
                capturer.capture(
                    input,
                    health.note_call() - latency.as_secs_f64(),
                    f32::from_sample,
                );
            };
            device.build_input_stream(config, capture, fail, Some(TIMEOUT))
        }
    }
}
