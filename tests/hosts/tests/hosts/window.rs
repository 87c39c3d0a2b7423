//! The editor's real window.

use std::process::Command;

use descant_host_tests::bundle::source;
use descant_host_tests::clap::Clap;
use descant_host_tests::process::{alone_with, threads, until};
use descant_host_tests::screen::Xvfb;
use descant_host_tests::signal::song;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    ConnectionExt, CreateWindowAux, EventMask, ImageFormat, InputFocus, WindowClass,
};
use x11rb::rust_connection::RustConnection;

use crate::RATE;
use crate::lifecycle::assert_nothing_is_left;
use crate::state::saved_field;

/// The host's black window, in the screen's corner.
struct Frame {
    screen: RustConnection,
    id: u32,
}

impl Frame {
    fn new() -> Self {
        let (screen, _) = x11rb::connect(None).unwrap();
        let (id, root) = (screen.generate_id().unwrap(), screen.setup().roots[0].root);
        let (class, values) = (
            WindowClass::INPUT_OUTPUT,
            CreateWindowAux::new().background_pixel(0).event_mask(EventMask::KEY_PRESS),
        );
        screen.create_window(0, id, root, 0, 0, 1280, 800, 0, class, 0, &values).unwrap();
        screen.map_window(id).unwrap().check().unwrap();
        Self { screen, id }
    }

    fn pixels(&self, [x, y]: [i16; 2], [width, height]: [u16; 2]) -> Vec<u8> {
        let image = self.screen.get_image(ImageFormat::Z_PIXMAP, self.id, x, y, width, height, !0);
        image.unwrap().reply().unwrap().data
    }

    fn is_drawn(&self) -> bool {
        self.pixels([0, 0], [100, 40]).chunks(4).any(|pixel| pixel[0] > 200)
    }

    /// Clicks the field with this label, and waits until its text is selected.
    fn edit(&self, label: &str) {
        let centre = click(label);
        let is_blue = |pixel: &[u8]| pixel[0] > 140 && pixel[2] < 60;
        until("the text is selected", || {
            self.pixels([centre[0] - 30, centre[1]], [60, 1]).chunks(4).any(is_blue)
        });
    }

    /// How many key presses have reached the host since the last call.
    fn keys(&self) -> usize {
        self.focus();
        let events = std::iter::from_fn(|| self.screen.poll_for_event().unwrap());
        events.filter(|event| matches!(event, Event::KeyPress(_))).count()
    }

    fn focus(&self) -> u32 {
        self.screen.get_input_focus().unwrap().reply().unwrap().focus
    }

    /// Opens the editor, waits until it is drawn, and gives its size.
    fn open(&self, clap: &mut Clap) -> (u32, u32) {
        until("the last editor is gone", || !self.is_drawn());
        let size = clap.open_editor(self.id);
        until("the editor is drawn", || {
            clap.serve();
            self.is_drawn()
        });
        size
    }
}

/// Clicks the widget with this label, and returns where that is.
fn click(label: &str) -> Vec<i16> {
    let fields = std::fs::read_to_string(source("../../plugin/tests/snapshots/fields.txt"));
    let fields = fields.unwrap();
    let place = fields.lines().find_map(|line| line.strip_prefix(&format!("{label}: "))).unwrap();
    run(&format!("xdotool mousemove {place} click 1"));
    place.split(' ').map(|it| it.parse().unwrap()).collect()
}

fn run(line: &str) {
    assert!(Command::new("sh").args(["-c", line]).status().unwrap().success(), "{line}");
}

#[test]
fn the_editor_draws_a_hundred_times_at_its_saved_size_and_leaves_nothing_behind() {
    let body = || {
        let (frame, input) = (Frame::new(), song(RATE, 2, 0.02));
        let mut clap = Clap::start(RATE, 256, &[]);
        let open = |clap: &mut Clap| {
            let size = frame.open(clap);
            clap.play(&input);
            clap.close_editor();
            size
        };
        assert_nothing_is_left(100, 4096, || assert_eq!(open(&mut clap), (980, 680)));
        clap.restore(&crate::state::fixture());
        assert_eq!([open(&mut clap), open(&mut clap)], [(1125, 700); 2]);
    };
    alone_with(Xvfb::serve, body, |log| assert!(!log.contains("panic")));
}

#[test]
fn a_value_is_typed_in_the_users_keyboard_layout() {
    let body = || {
        let (frame, input) = (Frame::new(), song(RATE, 2, 0.02));
        // French digits are shifted, so without the layout they would come out as symbols.
        run("setxkbmap fr");
        let mut clap = Clap::start(RATE, 256, &[]);
        frame.open(&mut clap);
        frame.edit("A4");
        run("xdotool type 443 && xdotool key Return");
        until("A4 has the typed value", || {
            clap.serve();
            clap.play(&input);
            clap.get("A4") == "443.0 Hz"
        });
        clap.close_editor();
    };
    alone_with(Xvfb::serve, body, |log| assert!(!log.contains("panic")));
}

#[test]
fn the_space_bar_goes_to_the_host_unless_a_value_is_being_typed() {
    let body = || {
        let (frame, mut clap) = (Frame::new(), Clap::start(RATE, 256, &[]));
        frame.screen.set_input_focus(InputFocus::PARENT, frame.id, 0u32).unwrap().check().unwrap();
        frame.open(&mut clap);
        run("xdotool mousemove 300 300 key space");
        until("the host gets the key with the pointer over the editor", || frame.keys() == 1);
        frame.edit("Vocals");
        run("xdotool type ' 3'");
        assert_eq!(frame.keys(), 0, "the field takes the keys");
        run("xdotool key Return");
        until("the host has the focus back", || frame.focus() == frame.id);
        run("xdotool mousemove 300 300 click 1");
        until("the host gets the key after a click", || {
            run("xdotool key space");
            frame.keys() > 0
        });
        clap.close_editor();
    };
    alone_with(Xvfb::serve, body, |log| assert!(!log.contains("panic")));
}

#[test]
fn with_a_note_selected_delete_and_undo_are_the_editors_and_the_space_bar_is_the_hosts() {
    let body = || {
        // Against this A4 the song is out of tune, so Next selects a note.
        let (frame, mut clap) = (Frame::new(), Clap::start(RATE, 256, &[("A4", "429")]));
        // On this layout Z lies where the American one has Y.
        run("setxkbmap de");
        clap.position = Some(0.0);
        clap.render(&song(RATE, 2, 3.0));
        // Restored, the curve no longer counts as a change.
        clap.deactivate();
        let state = clap.save();
        clap = Clap::load();
        clap.restore(&state);
        let sung = saved_field(&mut clap, "descant-roll");
        frame.screen.set_input_focus(InputFocus::PARENT, frame.id, 0u32).unwrap().check().unwrap();
        frame.open(&mut clap);
        click("Next");
        until("the roll has the keys", || {
            !threads("descant-keys").is_empty() && frame.focus() != frame.id
        });
        assert!(!clap.take_dirty());

        run("xdotool mousemove 1200 750 key Delete Delete space");
        until("the host is told of the edit", || clap.take_dirty());
        assert_ne!(saved_field(&mut clap, "descant-roll"), sung);
        let mut keys = 0;
        until("the host gets a key", || {
            keys += frame.keys();
            keys > 0
        });
        assert_eq!(keys, 1, "only the space bar");
        run("xdotool key ctrl+z");
        until("the note is back", || saved_field(&mut clap, "descant-roll") == sung);

        run("xdotool key Escape");
        until("the host has the focus back", || frame.focus() == frame.id);
        frame.keys();
        run("xdotool key Delete");
        until("Delete is the host's again", || frame.keys() == 1);
        clap.close_editor();
    };
    alone_with(Xvfb::serve, body, |log| assert!(!log.contains("panic")));
}
