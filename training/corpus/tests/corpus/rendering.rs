//! MIDI rendering and the targets that use it, with a SoundFont of one sawtooth sample.

use descant_corpus::{Corpus, Frame, HOP, RATE, Set};
use midly::{Format, Header, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use crate::fixture::{Fixture, examples, only, share_in_tune};

fn chunk(id: &str, body: &[u8]) -> Vec<u8> {
    [id.as_bytes(), &(body.len() as u32).to_le_bytes(), body].concat()
}

fn words(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn soundfont() -> Vec<u8> {
    let list = |kind: &str, chunks: &[Vec<u8>]| {
        chunk("LIST", &[kind.as_bytes(), &chunks.concat()].concat())
    };
    // One record and the table's terminal record, each after a blank 20-byte name.
    let table = |id, first: &[u16], last: &[u16]| {
        chunk(id, &[vec![0; 20], words(first), vec![0; 20], words(last)].concat())
    };
    let sawtooth: Vec<u16> =
        (0..1000).map(|at: i16| ((at % 100 - 50) * 400).cast_unsigned()).collect();
    let (instrument, sample, loop_mode) = (41, 53, 54);
    let tables = [
        table("phdr", &[0; 9], &[0, 0, 1, 0, 0, 0, 0, 0, 0]),
        chunk("pbag", &words(&[0, 0, 1, 0])),
        chunk("pmod", &[0; 10]),
        chunk("pgen", &words(&[instrument, 0, 0, 0])),
        table("inst", &[0], &[1]),
        chunk("ibag", &words(&[0, 0, 2, 0])),
        chunk("imod", &[0; 10]),
        chunk("igen", &words(&[loop_mode, 1, sample, 0, 0, 0])),
        // A period of 100 samples at 44 kHz is key 69.
        table("shdr", &[0, 0, 900, 0, 100, 0, 800, 0, 44_000, 0, 69, 0, 1], &[0; 13]),
    ];
    let lists = [
        list("INFO", &[chunk("ifil", &words(&[2, 1]))]),
        list("sdta", &[chunk("smpl", &words(&sawtooth))]),
        list("pdta", &tables),
    ];
    chunk("RIFF", &[b"sfbk", &lists.concat()[..]].concat())
}

/// Twenty seconds of a tune over a broken chord, both on piano.
fn piece(transposition: u8) -> Vec<u8> {
    let track = |channel: u8, keys: [u8; 4]| {
        let event = |delta: u32, key: u8, velocity: u8| {
            let message =
                MidiMessage::NoteOn { key: (key + transposition).into(), vel: velocity.into() };
            let kind = TrackEventKind::Midi { channel: channel.into(), message };
            TrackEvent { delta: delta.into(), kind }
        };
        let note = |key: u8| [event(10, key, 90), event(90, key, 0)];
        keys.repeat(10).into_iter().flat_map(note).collect()
    };
    let header = Header::new(Format::Parallel, Timing::Metrical(100.into()));
    let mut bytes = Vec::new();
    let tracks = vec![track(0, [72, 74, 76, 79]), track(1, [47, 50, 52, 50])];
    Smf { header, tracks }.write_std(&mut bytes).expect("a MIDI file");
    bytes
}

fn load(fixture: &Fixture, table: &str) -> Corpus {
    fixture.write("font.sf2", soundfont());
    (0..3).for_each(|index| fixture.write(&format!("midi/set/{index}.mid"), piece(index)));
    fixture.load(&format!("{table}\nsoundfont = {:?}", fixture.path("font.sf2")))
}

fn sets(corpus: &Corpus) -> Vec<Set> {
    let mut sets: Vec<_> = corpus.validation().into_iter().map(|(set, _)| set).collect();
    sets.dedup();
    sets
}

#[test]
fn the_bass_is_labelled_and_sometimes_rests() {
    let corpus = load(&Fixture::empty(), "target = 'bass'");
    assert_eq!(sets(&corpus), [Set::Bass, Set::Instrumental]);
    let is_trackable = |frame: &Frame| frame.pitch == 0.0 || frame.pitch > 35.0;
    let trackable = examples(&corpus, 30).filter(|it| it.frames.iter().all(is_trackable));
    let share = share_in_tune(trackable, 25.0);
    assert!(share > 0.8, "{share}");
    assert!(examples(&corpus, 30).all(|it| it.frames.iter().all(|frame| frame.pitch < 50.0)));
    let rests = examples(&corpus, 60).filter(|it| it.frames.iter().all(|frame| !frame.active));
    assert!((1..25).contains(&rests.count()));
}

#[test]
fn piano_and_voice_are_their_own_target_and_have_notes() {
    let corpus = load(&Fixture::generated(), "target = 'piano-and-voice'\naugment = false");
    assert_eq!(sets(&corpus), [Set::Piano, Set::Solo]);
    assert!(examples(&corpus, 20).all(|it| it.target == it.mixture && it.notes.is_some()));
    assert!(examples(&corpus, 20).any(|it| it.name.starts_with("voices/noted")));
    let piano = examples(&corpus, 20).find(|it| it.name.starts_with("midi")).unwrap();
    let notes = piano.notes.unwrap();
    assert!(notes.len() >= 6);
    // The piece is silent for the 50 ms before each onset.
    for note in notes.iter().filter(|note| (0.1..1.9).contains(&note.onset)) {
        let onset = (note.onset * RATE as f32) as usize;
        let energy =
            |from: usize| piano.target[0][from..][..HOP / 2].iter().map(|it| it * it).sum::<f32>();
        assert!(energy(onset) > 20.0 * energy(onset - HOP / 2));
    }
}

#[test]
fn a_rendered_lead_is_never_a_voice() {
    let fixture = Fixture::empty();
    fixture.write("midi/set/broken.mid", "MThd");
    for example in examples(&load(&fixture, &only("instrumentals")), 20) {
        assert!(example.frames.iter().all(|frame| frame.pitch == 0.0 && !frame.active));
    }
    fixture.assert_reported("Skipped midi/set/broken.mid");
}

#[test]
fn a_missing_or_damaged_soundfont_is_named_with_the_cure() {
    let fixture = Fixture::empty();
    fixture.write("midi/set/piece.mid", piece(0));
    fixture.write("damaged.sf2", "RIFF");
    for name in ["missing.sf2", "damaged.sf2"] {
        let error = fixture.error(&format!("soundfont = {:?}", fixture.path(name)));
        let cure = "apt-get install fluid-soundfont-gm";
        assert!(error.contains(name) && error.contains(cure), "{error}");
    }
}

#[test]
fn variety_adds_to_training_and_leaves_validation_alone() {
    let fixture = Fixture::empty();
    let [one, three] = [1, 3].map(|variety| {
        let corpus = load(&fixture, &format!("target = 'bass'\nvariety = {variety}"));
        let minutes = fixture.reports().split("rendered MIDI ").last().unwrap().trim().parse();
        let clips = corpus.validation().into_iter().map(|(_, clip)| clip.mixture);
        (minutes.unwrap_or(f32::NAN), clips.collect::<Vec<_>>())
    });
    assert!((three.0 / one.0 - 3.0).abs() < 0.1, "{} and {} minutes", one.0, three.0);
    assert!(!one.1.is_empty() && one.1 == three.1);
}

#[test]
fn further_sets_are_rendered_on_the_other_soundfonts() {
    let fixture = Fixture::empty();
    let table = format!("variety = 2\nmore_soundfonts = [{:?}]", fixture.path("other.sf2"));
    fixture.write("other.sf2", soundfont());
    load(&fixture, &table);
    fixture.write("other.sf2", "RIFF");
    let error = fixture.error(&format!("{table}\nsoundfont = {:?}", fixture.path("font.sf2")));
    assert!(error.contains("other.sf2"), "{error}");
}

#[test]
fn sections_are_rendered_from_the_midi_files() {
    let fixture = Fixture::generated();
    load(&fixture, "hold_out = false");
    fixture.assert_reported("rendered sections 0.");
}
