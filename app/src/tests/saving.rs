use std::fs;

use descant_audio::Tags;
use descant_demo_song::RATE;
use egui::Role;
use egui_kittest::kittest::Queryable;
use midly::{MetaMessage, MidiMessage, Smf, TrackEventKind};

use super::fixture::{Fixture, STEMS, distance, read_audio, write_wav};

fn save(fixture: &mut Fixture, clicks: &[&str]) {
    fixture.window.state_mut().state.notice = None;
    clicks.iter().for_each(|label| fixture.click(label));
    fixture.until_shown("Saved");
}

fn results(fixture: &Fixture) -> Vec<String> {
    let names = fs::read_dir(fixture.path("results")).unwrap().map(|it| it.unwrap().file_name());
    let mut names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn stems_and_the_mix_as_it_is_set_are_saved_without_a_sound_card() {
    let mut fixture = Fixture::empty(None);
    fixture.split("Song.wav");
    let clicks = ["Karaoke with backing vocals", "Save…", "Vocals", "Accompaniment (karaoke)"];
    let clicks = [&clicks[..], &["Lead vocal", "Drums alone", "Save files"]].concat();
    save(&mut fixture, &clicks);
    let [mix, vocals, lead, drums, _] = &*STEMS;
    let without = |stem: &[f32]| Vec::from_iter(mix.iter().zip(stem).map(|(mix, it)| mix - it));
    for (name, wanted) in [
        ("vocals", vocals),
        ("lead", lead),
        ("drums", drums),
        ("accompaniment", &without(vocals)),
        ("karaoke with backing vocals", &without(lead)),
    ] {
        let path = fixture.path(&format!("results/Song - {name}.wav"));
        assert!(distance(&read_audio(&path), wanted) < 1e-6, "{name}");
        assert!(Tags::software_of(&path, "Descant origin 2").is_some());
    }
    assert_eq!(results(&fixture).len(), 5);
}

#[test]
fn nothing_is_replaced_unasked() {
    let mut fixture = Fixture::with_song();
    let taken = fixture.path("results/Song - vocals.flac");
    fs::create_dir(fixture.path("results")).unwrap();
    fs::write(&taken, "mine").unwrap();
    fixture.click("Save…");
    fixture.window.get_by_role_and_label(Role::ComboBox, "Format").click();
    fixture.window.run_steps(3);
    save(&mut fixture, &["FLAC, 16 bits", "Save files", "Keep both"]);
    assert_eq!(fs::read(&taken).unwrap(), b"mine");
    assert_eq!(
        results(&fixture),
        ["Song (2) - accompaniment.flac", "Song (2) - vocals.flac", "Song - vocals.flac"]
    );
    save(&mut fixture, &["Save…", "Save files", "Replace"]);
    assert!(distance(&read_audio(&taken), &STEMS[1]) < 2e-5);
}

#[test]
fn a_folder_that_cannot_be_written_is_named() {
    let mut fixture = Fixture::with_song();
    fixture.answer.replace(Some(fixture.path("Song.wav/stems")));
    ["Save…", "Folder…", "Save files"].into_iter().for_each(|label| fixture.click(label));
    fixture.until_shown(&format!("{} is in the way", fixture.path("Song.wav").display()));
}

#[test]
fn midi_has_the_tempo_and_the_editors_options() {
    let mut fixture = Fixture::with_song();
    fixture.type_into("Tempo", "100");
    fixture.click("MIDI");
    fixture.window.get_by_role_and_label(Role::ComboBox, "Quantise").click();
    fixture.window.run_steps(3);
    save(&mut fixture, &["1/8", "No bends", "Save MIDI…", "Save files"]);
    assert_eq!(results(&fixture), ["Song - notes.mid"]);
    let bytes = fs::read(fixture.path("results/Song - notes.mid")).unwrap();
    let (file, mut notes) = (Smf::parse(&bytes).unwrap(), Vec::new());
    let midly::Timing::Metrical(quarter) = file.header.timing else { panic!("it has no beats") };
    for track in &file.tracks {
        let mut ticks = 0;
        for event in track {
            ticks += event.delta.as_int();
            match event.kind {
                TrackEventKind::Meta(MetaMessage::Tempo(tempo)) => assert_eq!(tempo, 600_000),
                TrackEventKind::Midi { message: MidiMessage::PitchBend { .. }, .. } => {
                    panic!("a bend")
                }
                TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } => {
                    notes.push((f64::from(ticks) / f64::from(quarter.as_int()), key.as_int()));
                }
                _ => {}
            }
        }
    }
    assert_eq!(notes[..5], [(2.0, 64), (3.0, 67), (4.0, 69), (5.5, 67), (6.0, 64)]);
}

#[test]
fn save_leads_with_what_is_heard_and_the_next_song_starts_afresh() {
    let mut fixture = Fixture::with_song();
    save(&mut fixture, &["Karaoke with backing vocals", "Save…", "Save files"]);
    assert_eq!(results(&fixture), ["Song - karaoke with backing vocals.wav"]);
    write_wav(&fixture.path("Next.wav"), RATE, 2, &STEMS[0][..RATE as usize]);
    fixture.split("Next.wav");
    fixture.click("Save…");
    assert!(fixture.shows("What you hear: original"));
    save(&mut fixture, &["Save files"]);
    save(&mut fixture, &["Mute Drums", "Save…", "Save files"]);
    let next = ["accompaniment", "vocals", "without drums"].map(|it| format!("Next - {it}.wav"));
    assert_eq!(results(&fixture)[..3], next);
}

#[test]
fn stems_have_the_songs_tags_although_another_file_has_taken_its_place() {
    let mut fixture = Fixture::empty(None);
    super::fixture::set_title(&fixture.path("Song.wav"), "The opened one");
    fixture.split("Song.wav");
    write_wav(&fixture.path("Song.wav"), RATE, 2, &[0.5; 200]);
    super::fixture::set_title(&fixture.path("Song.wav"), "Another song");
    save(&mut fixture, &["Save…", "Save files"]);
    let stem = fs::read(fixture.path("results/Song - vocals.wav")).unwrap();
    let stem = String::from_utf8_lossy(&stem);
    assert!(stem.contains("The opened one") && !stem.contains("Another song"));
}

#[test]
fn songs_whose_long_names_differ_only_at_the_end_get_files_of_their_own() {
    let mut fixture = Fixture::empty(None);
    for take in [1, 2] {
        let name = format!("{} {take}.wav", "x".repeat(245));
        write_wav(&fixture.path(&name), RATE, 2, &STEMS[0][..take * 4000]);
        fixture.split(&name);
        fixture.click("Save…");
        fixture.click("Save files");
        assert!(!fixture.shows("These files exist"));
        fixture.until_shown("Saved");
    }
    assert_eq!(results(&fixture).len(), 4);
}

#[test]
fn what_a_format_cannot_hold_stays_in_the_window_as_a_warning() {
    let mut fixture = Fixture::empty(None);
    write_wav(&fixture.path("Loud.wav"), RATE, 1, &[3.0, -3.0].repeat(2000));
    fixture.split("Loud.wav");
    fixture.window.state_mut().state.settings.content.format =
        crate::store::Format::Wav { bits: 16 };
    save(&mut fixture, &["Save…", "Save files"]);
    assert!(fixture.shows("Loud: the stems clip") && fixture.shows("Dismiss"));
}
