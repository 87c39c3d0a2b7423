//! Offline separation with test-time augmentation: a streaming model runs on several views of a
//! song, and their stems are joined. A last pass tracks the pitch in a remix with louder vocals.

mod join;
mod view;

use std::sync::{Mutex, PoisonError};
use std::thread;

use crate::dsp::denormals::FlushDenormals;
use crate::{Error, Network, Output, Separator, Settings, sanitize};
use join::Join;
use view::{Pass, Source, View};

/// The song is processed in chunks of this length, which bounds the memory use.
const CHUNK_SECONDS: f64 = 4.0;
/// The gain of the accompaniment in the remix in which the pitch is tracked.
const ACCOMPANIMENT_GAIN: f32 = 0.5;

/// These views were chosen on the validation songs. A mono song uses only the first three.
const VIEWS: [View; 5] = [
    View { source: Source::Both, speed: 1.25 },
    View { source: Source::Both, speed: 1.0 },
    View { source: Source::Both, speed: 0.875 },
    View { source: Source::Left, speed: 1.0 },
    View { source: Source::Right, speed: 1.0 },
];

type Channels = Vec<Vec<f32>>;
type Job<'a> = Box<dyn FnOnce() -> Result<(), Error> + Send + 'a>;

/// Separates one mono or stereo song, as [`Separator`] does, but better and several times slower.
/// Its output lags by up to about 8 seconds, and is the same for any number of threads.
pub struct Best {
    passes: Vec<Pass>,
    finisher: Finisher,
    threads: usize,
    chunk: usize,
    /// The input of the chunk that is being filled.
    input: Channels,
}

/// Joins the views' stems, and tracks the pitch.
struct Finisher {
    /// One for each channel.
    joins: Vec<Join>,
    /// The input whose stems have not been joined yet.
    input: Channels,
    tracker: Separator,
    is_tracking: bool,
}

impl Best {
    /// Prepares for 1 or 2 `channels` at the sample rate `rate`. `threads` includes the caller's.
    /// `network` is called for each view and for the pitch pass, and must always give one model.
    pub fn new(
        mut network: impl FnMut() -> Result<Network, Error>,
        rate: f64,
        channels: usize,
        threads: usize,
    ) -> Result<Self, Error> {
        let tracker = Separator::from_network(network()?, rate, channels)?;
        let views = VIEWS.iter().filter(|view| channels == 2 || view.source == Source::Both);
        let pass = |&view| Pass::new(view, network()?, rate, channels);
        let passes: Vec<_> = views.map(pass).collect::<Result<_, _>>()?;
        // One channel alone lacks the stereo width, which tells backing vocals from the lead.
        let part_views = VIEWS.iter().take_while(|view| view.source == Source::Both).count();
        let join = |channel| {
            let views = passes.iter().filter(|pass| pass.channels.contains(&channel));
            Join::new(rate, views.count(), part_views, tracker.contract().parents().collect())
        };
        let (joins, input) = ((0..channels).map(join).collect(), vec![Vec::new(); channels]);
        Ok(Self {
            passes,
            finisher: Finisher { joins, input: input.clone(), tracker, is_tracking: true },
            threads,
            chunk: (CHUNK_SECONDS * rate) as usize,
            input,
        })
    }

    /// Changes the settings. Call it before the song starts.
    pub fn set(&mut self, settings: Settings) {
        self.passes.iter_mut().for_each(|pass| pass.set(settings));
        self.finisher.tracker.set(Settings { more_stems: false, ..settings });
        self.finisher.is_tracking = settings.pitch;
    }

    /// Like [`Separator::read_ahead`].
    pub fn read_ahead(&mut self, start: &[&[f32]]) -> Result<(), Error> {
        let mut jobs: Vec<Job<'_>> = Vec::new();
        if self.finisher.is_tracking {
            jobs.push(Box::new(|| self.finisher.tracker.read_ahead(start)));
        }
        for pass in &mut self.passes {
            jobs.push(Box::new(move || pass.read_ahead(start)));
        }
        run_all(jobs, self.threads)
    }

    /// Takes a block of any length, one slice per channel, and appends the finished results to
    /// `output`. The results do not depend on the block sizes.
    ///
    /// # Panics
    /// If the number of channels is not the song's, or they differ in length.
    pub fn process(&mut self, input: &[&[f32]], output: &mut Output) -> Result<(), Error> {
        assert_eq!(input.len(), self.input.len());
        assert_eq!(input[0].len(), input[input.len() - 1].len());
        output.prepare(self.finisher.tracker.contract().more_stems.len(), input.len());
        let mut done = 0;
        while done < input[0].len() {
            let wanted = self.chunk - self.input[0].len();
            let end = input[0].len().min(done + wanted);
            for (kept, new) in self.input.iter_mut().zip(input) {
                kept.extend(new[done..end].iter().copied().map(sanitize));
            }
            if end - done == wanted {
                self.run_chunk(false, output)?;
            }
            done = end;
        }
        Ok(())
    }

    /// Ends the song: flushes the output to the length of the input, and ends every note. Returns
    /// the networks, for reuse on the next song.
    pub fn finish(mut self, output: &mut Output) -> Result<Vec<Network>, Error> {
        self.run_chunk(true, output)?;
        self.finisher.joins.iter_mut().for_each(Join::flush);
        self.finisher.run(true, output)?;
        let networks = self.passes.into_iter().map(Pass::into_network);
        Ok(networks.chain([self.finisher.tracker.into_network()]).collect())
    }

    /// Runs every view on the next chunk and, in parallel, joins the stems of the previous chunk.
    fn run_chunk(&mut self, is_last: bool, output: &mut Output) -> Result<(), Error> {
        let (input, finisher) = (&self.input, &mut self.finisher);
        let mut jobs: Vec<Job<'_>> = vec![Box::new(|| finisher.run(false, output))];
        for pass in &mut self.passes {
            jobs.push(Box::new(move || pass.run_chunk(input, is_last)));
        }
        run_all(jobs, self.threads)?;
        for (channel, join) in self.finisher.joins.iter_mut().enumerate() {
            let passes = self.passes.iter_mut().filter(|it| it.channels.contains(&channel));
            for (view, Pass { output, channels, .. }) in passes.enumerate() {
                for (stem, samples) in output.stems_mut().enumerate() {
                    join.push(view, stem, &mut samples[channel - channels.start]);
                }
            }
            self.finisher.input[channel].append(&mut self.input[channel]);
        }
        Ok(())
    }
}

impl Finisher {
    fn run(&mut self, is_last: bool, output: &mut Output) -> Result<(), Error> {
        let _flush = FlushDenormals::new();
        let channels = self.joins.len();
        output.prepare(self.tracker.contract().more_stems.len(), channels);
        let mut remix: Channels = Vec::new();
        for (channel, (join, input)) in self.joins.iter_mut().zip(&mut self.input).enumerate() {
            let stems = join.take();
            let length = stems[0].len().min(input.len());
            let boost = |(mix, voice): (f32, &f32)| voice + ACCOMPANIMENT_GAIN * (mix - voice);
            remix.push(input.drain(..length).zip(&stems[0]).map(boost).collect());
            for (all, samples) in output.stems_mut().zip(stems) {
                all[channel].extend_from_slice(&samples[..length]);
            }
        }
        if !self.is_tracking {
            return Ok(());
        }
        let mut tracked = Output::default();
        self.tracker.process(&Vec::from_iter(remix.iter().map(Vec::as_slice)), &mut tracked)?;
        if is_last {
            self.tracker.finish(&mut tracked)?;
        }
        output.pitch.append(&mut tracked.pitch);
        output.events.append(&mut tracked.events);
        output.notes.append(&mut tracked.notes);
        Ok(())
    }
}

/// Runs the jobs in their order, on at most `threads` threads, the caller's included.
fn run_all(jobs: Vec<Job<'_>>, threads: usize) -> Result<(), Error> {
    let workers = threads.min(jobs.len()).saturating_sub(1);
    let queue = Mutex::new(jobs.into_iter());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || std::iter::from_fn(next).try_for_each(|job| job());
    thread::scope(|scope| {
        // If the system grants fewer threads, those that it does grant do all the jobs.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
        let workers: Vec<_> = (0..workers).filter_map(spawn).collect();
        workers.into_iter().fold(work(), |done, worker| {
            done.and(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    })
}
