//! Runs the binary in a real pseudo-terminal.

use crate::binary::{self, PATIENCE, ROOT};
use pty_process::Size;
use pty_process::blocking::{Command, Pty, open};
use std::io::{Read, Write};
use std::path::Path;
use std::process::Child;
use std::sync::{Arc, mpsc};
use std::thread;

pub const CTRL_C: &str = "\x03";
pub const CTRL_D: &str = "\x04";
pub const UP: &str = "\x1b[A";

/// What a line editor sends when it starts and stops reading a line: bracketed paste, on and off.
const EDITING: &str = "\x1b[?2004h";
const EDITED: &str = "\x1b[?2004l";

pub struct Terminal {
    child: Child,
    pty: Arc<Pty>,
    output: mpsc::Receiver<Vec<u8>>,
    unread: Vec<u8>,
}

impl Terminal {
    /// Starts `lamjit ARGUMENTS` with `home` as the home folder.
    pub fn start(arguments: &[&str], home: &Path, colour: bool) -> Self {
        let (pty, device) = open().unwrap();
        pty.resize(Size::new(50, 200)).unwrap();
        let program = binary::program();
        let child = Command::new(&program[0])
            .args(&program[1..])
            .args(arguments)
            .current_dir(ROOT)
            .env("TERM", "xterm")
            .env("HOME", home)
            .env("NO_COLOR", if colour { "" } else { "1" })
            .env_remove("XDG_STATE_HOME")
            .spawn(device)
            .unwrap();
        let pty = Arc::new(pty);
        let (sender, output) = mpsc::channel();
        let reader = pty.clone();
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = (&*reader).read(&mut buffer)
                && sender.send(buffer[..count].to_vec()).is_ok()
            {}
        });
        Self { child, pty, output, unread: Vec::new() }
    }

    /// Starts plain `lamjit`, and waits for its prompt.
    pub fn repl(home: &Path) -> Self {
        let mut terminal = Self::start(&[], home, false);
        assert!(terminal.until_prompt().contains(":help"));
        terminal
    }

    pub fn press(&mut self, keys: &str) {
        (&*self.pty).write_all(keys.as_bytes()).unwrap();
    }

    /// Waits for `text` to appear, and gives what came before it.
    #[track_caller]
    pub fn until(&mut self, text: &str) -> String {
        loop {
            let found = self.unread.windows(text.len()).position(|part| part == text.as_bytes());
            if let Some(start) = found {
                let taken: Vec<u8> = self.unread.drain(..start + text.len()).collect();
                return String::from_utf8_lossy(&taken[..start]).into_owned();
            }
            match self.output.recv_timeout(PATIENCE) {
                Ok(bytes) => self.unread.extend(bytes),
                Err(_) => panic!("no {text:?} in {:?}", String::from_utf8_lossy(&self.unread)),
            }
        }
    }

    /// Waits for the REPL to read a line, and gives what it showed until then.
    #[track_caller]
    pub fn until_prompt(&mut self) -> String {
        let shown = self.until(EDITING);
        // A carriage return starts its line again, as when the progress line is wiped.
        let lines = shown.lines().map(|line| line.rsplit('\r').next().unwrap());
        lines.map(|line| line.replace("\x1b[K", "")).collect::<Vec<_>>().join("\n").trim().into()
    }

    /// Types at the REPL's prompt, presses Enter, and gives the answer.
    #[track_caller]
    pub fn ask(&mut self, keys: &str) -> String {
        self.press(&format!("{keys}\r"));
        self.until(EDITED);
        self.until_prompt()
    }

    /// Waits for the exit status.
    pub fn status(&mut self) -> Option<i32> {
        binary::wait(&mut self.child).code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        // A failed test must not leave an endless program behind.
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
