//! Measures the CPU time of one frame of the roll, from its widgets to its triangles. The peer is
//! the same roll with nothing in it. The graphics card's time is not included.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::ops::DerefMut;
use std::time::Instant;

use descant_editor::archive::Contents;
use descant_editor::history::{Axis, History, Report};
use descant_editor::preferences::Preferences;
use descant_editor::score::Controls;
use descant_editor::workspace::{Scene, Source, Workspace};
use descant_notes::{Note, TempoMap, Tonality};
use egui::{Context, Pos2, RawInput, Rect, vec2};

const STEP: f64 = 0.02;
const SECONDS: f64 = 1200.0;
const FRAMES: usize = 120;

struct Song(RefCell<History>);

impl Source for Song {
    fn name(&self) -> String {
        "Song".into()
    }

    fn number(&self) -> usize {
        1
    }

    fn history(&self) -> impl DerefMut<Target = History> {
        self.0.borrow_mut()
    }
}

/// Three notes a second with vibrato, and no rest.
fn sing(seconds: f64, seed: u64) -> Song {
    let (mut history, mut random, mut centre) =
        (History::default(), fastrand::Rng::with_seed(seed), 60.0);
    history.tempo = TempoMap::constant(160.0);
    for index in 0..(seconds / STEP) as usize {
        let time = index as f64 * STEP;
        let pitch = Some(centre + 0.4 * (TAU * 5.5 * time).sin() as f32 + 0.1 * random.f32());
        history.record(Report::Point {
            position: Some(time),
            step: STEP,
            pitch,
            confidence: 0.7 + 0.3 * random.f32(),
        });
        if index % 16 == 15 {
            history.record(Report::Final(Note {
                span: -15.0 * STEP..0.0,
                pitch: centre,
                velocity: 90,
                lead: true,
            }));
            centre = 55.0 + 14.0 * random.f32();
        }
    }
    Song(history.into())
}

/// The median milliseconds of a frame that shows `shown` seconds, and its triangles.
fn measure(own: &Song, others: &[&Song], shown: f64) -> (f64, usize) {
    let (context, mut workspace) = (Context::default(), Workspace::default());
    let controls = Controls {
        tonality: Tonality::CHROMATIC,
        reference: 0.0,
        snap: false,
        no_bends: false,
        bend_range: 2,
    };
    let scene = Scene {
        own,
        others,
        axis: Axis::Song,
        controls,
        sung: None,
        playback: None,
        elapsed: 1.0 / 60.0,
    };
    let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, vec2(1600.0, 900.0)));
    let frame = |index: usize| {
        let (start, scrolled) = (Instant::now(), index as f64 / 60.0);
        workspace.view.fit(scrolled..scrolled + shown);
        let mut output = context.run_ui(RawInput { screen_rect, ..Default::default() }, |ui| {
            workspace.show(ui, &scene, &mut Preferences::default());
        });
        output.textures_delta.clear();
        let meshes = context.tessellate(output.shapes, output.pixels_per_point);
        let triangles = meshes.iter().map(|it| match &it.primitive {
            egui::epaint::Primitive::Mesh(mesh) => mesh.indices.len() / 3,
            egui::epaint::Primitive::Callback(_) => 0,
        });
        (1e3 * start.elapsed().as_secs_f64(), triangles.sum())
    };
    let mut frames: Vec<_> = (0..FRAMES).map(frame).collect();
    frames.sort_by(|a, b| a.0.total_cmp(&b.0));
    frames[FRAMES / 2]
}

fn main() {
    let (song, double) = (sing(SECONDS, 1), sing(SECONDS, 2));
    let (peer, _) = measure(&sing(0.0, 0), &[], 10.0);
    println!("An empty roll takes {peer:.2} ms. 60 frames a second allow 16.7 ms.\n");
    println!(
        "| Takes of 20 minutes | Seconds in view | ms | Against the empty roll | Triangles |\n|--:|--:|--:|--:|--:|"
    );
    for others in [&[][..], &[&double]] {
        for shown in [10.0, 120.0, SECONDS] {
            let (time, triangles) = measure(&song, others, shown);
            println!(
                "| {} | {shown} | {time:.2} | {:.1} | {triangles} |",
                1 + others.len(),
                time / peer
            );
        }
    }
    let start = Instant::now();
    let bytes = Contents::of(&song.history(), Preferences::default()).pack().data.len();
    println!("\nSaving one take gives {} kB, in {:.0?}.", bytes / 1000, start.elapsed());
}
