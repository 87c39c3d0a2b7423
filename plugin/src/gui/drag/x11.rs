//! The source's side of the XDND protocol. The editor's window holds the pointer while the button
//! is down, so a thread with a connection of its own polls the pointer.

use std::error::Error;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use nice_plug_egui::baseview::WindowContext;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    self, AtomEnum, ClientMessageEvent, ConnectionExt as _, EventMask, KeyButMask, PropMode,
    SelectionNotifyEvent, SelectionRequestEvent, Window, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{CURRENT_TIME, NONE};

use crate::gui::poller::Poller;

const VERSION: u32 = 5;
/// How long a target may take to fetch the file's name after the drop.
const PATIENCE: Duration = Duration::from_secs(10);

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

x11rb::atom_manager! {
    Atoms: AtomsCookie {
        XdndAware, XdndSelection, XdndEnter, XdndPosition, XdndStatus, XdndLeave, XdndDrop,
        XdndFinished, XdndActionCopy, UriList: b"text/uri-list",
    }
}

/// Dropping it ends the drag.
pub struct Drag {
    _thread: Poller,
}

impl Drag {
    pub fn start(_: &WindowContext, _: &egui::Context, path: PathBuf) -> Outcome<Self> {
        let mut source = Source::new(&path)?;
        // If the server goes away in mid-drag, the status line has already said where the file is.
        Ok(Self {
            _thread: Poller::start("descant-drag", move |goes_on| drop(source.run(goes_on)))?,
        })
    }
}

fn uri(path: &Path) -> String {
    let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"/-._".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    format!("file://{}\r\n", path.as_os_str().as_bytes().iter().map(escape).collect::<String>())
}

struct Source {
    connection: RustConnection,
    atoms: Atoms,
    root: Window,
    /// An unmapped window, which owns the selection and gets the target's answers.
    window: Window,
    uri: String,
    target: Option<Window>,
    is_accepted: bool,
    is_finished: bool,
}

impl Source {
    fn new(path: &Path) -> Outcome<Self> {
        let (connection, screen) = RustConnection::connect(None)?;
        let (root, window) = (connection.setup().roots[screen].root, connection.generate_id()?);
        let (atoms, class) = (Atoms::new(&connection)?.reply()?, WindowClass::INPUT_ONLY);
        connection.create_window(0, window, root, 0, 0, 1, 1, 0, class, 0, &Default::default())?;
        connection.set_selection_owner(window, atoms.XdndSelection, CURRENT_TIME)?.check()?;
        let uri = uri(&std::path::absolute(path)?);
        Ok(Self {
            connection,
            atoms,
            root,
            window,
            uri,
            target: None,
            is_accepted: false,
            is_finished: false,
        })
    }

    fn run(&mut self, goes_on: &dyn Fn() -> bool) -> Outcome {
        let mut is_held = true;
        while is_held && goes_on() {
            self.answer()?;
            is_held = self.follow_pointer()?;
        }
        if is_held || !self.is_accepted {
            return self.send(self.atoms.XdndLeave, [0; 4]);
        }
        self.send(self.atoms.XdndDrop, [0, CURRENT_TIME, 0, 0])?;
        let deadline = Instant::now() + PATIENCE;
        while !self.is_finished && Instant::now() < deadline && goes_on() {
            self.answer()?;
        }
        Ok(())
    }

    /// Tells the window under the pointer where that is, and returns whether the button is still down.
    fn follow_pointer(&mut self) -> Outcome<bool> {
        let pointer = self.connection.query_pointer(self.root)?.reply()?;
        let target = self.target_in(pointer.child);
        if target != self.target {
            self.send(self.atoms.XdndLeave, [0; 4])?;
            (self.target, self.is_accepted) = (target, false);
            self.send(self.atoms.XdndEnter, [VERSION << 24, self.atoms.UriList, NONE, NONE])?;
        }
        let place = u32::from(pointer.root_x.cast_unsigned()) << 16
            | u32::from(pointer.root_y.cast_unsigned());
        self.send(self.atoms.XdndPosition, [0, place, CURRENT_TIME, self.atoms.XdndActionCopy])?;
        Ok(pointer.mask.contains(KeyButMask::BUTTON1))
    }

    /// The outermost window under the pointer that takes drops. Any window may close meanwhile.
    fn target_in(&self, mut window: Window) -> Option<Window> {
        while window != NONE {
            let aware = self.connection.get_property(
                false,
                window,
                self.atoms.XdndAware,
                AtomEnum::ATOM,
                0,
                1,
            );
            if aware.ok()?.reply().ok()?.value_len > 0 {
                return Some(window);
            }
            window = self.connection.query_pointer(window).ok()?.reply().ok()?.child;
        }
        None
    }

    fn send(&self, kind: xproto::Atom, [a, b, c, d]: [u32; 4]) -> Outcome {
        if let Some(target) = self.target {
            let message = ClientMessageEvent::new(32, target, kind, [self.window, a, b, c, d]);
            self.connection.send_event(false, target, EventMask::NO_EVENT, message)?;
        }
        Ok(self.connection.flush()?)
    }

    fn answer(&mut self) -> Outcome {
        while let Some(event) = self.connection.poll_for_event()? {
            match event {
                Event::SelectionRequest(request) => self.give_name(&request)?,
                Event::ClientMessage(message) => {
                    let [sender, flags, ..] = message.data.as_data32();
                    if message.type_ == self.atoms.XdndStatus && Some(sender) == self.target {
                        self.is_accepted = flags & 1 == 1;
                    }
                    self.is_finished |= message.type_ == self.atoms.XdndFinished;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn give_name(&self, request: &SelectionRequestEvent) -> Outcome {
        let &SelectionRequestEvent { time, requestor, selection, target, property, .. } = request;
        let property = if target == self.atoms.UriList { property } else { NONE };
        if property != NONE {
            self.connection.change_property8(
                PropMode::REPLACE,
                requestor,
                property,
                target,
                self.uri.as_bytes(),
            )?;
        }
        let response_type = xproto::SELECTION_NOTIFY_EVENT;
        let answer = SelectionNotifyEvent {
            response_type,
            sequence: 0,
            time,
            requestor,
            selection,
            target,
            property,
        };
        self.connection.send_event(false, requestor, EventMask::NO_EVENT, answer)?;
        Ok(self.connection.flush()?)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_stays_one_uri() {
        assert_eq!(super::uri("/a b/#é\n.mid".as_ref()), "file:///a%20b/%23%C3%A9%0A.mid\r\n");
    }
}
