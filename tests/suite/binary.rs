//! Starts the `lamjit` binary as a user would.

use std::io::{Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

/// The checkout.
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// After this long a process counts as hung. It is generous, for emulators and busy machines.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// The words that start the binary: its path, after the emulator's if there is one. `LAMJIT_COMMAND` gives
/// those of a build for another system.
pub fn program() -> Vec<String> {
    if let Ok(command) = std::env::var("LAMJIT_COMMAND") {
        return command.split_whitespace().map(String::from).collect();
    }
    let runner = std::env::var("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER").unwrap_or_default();
    runner.split_whitespace().chain([env!("CARGO_BIN_EXE_lamjit")]).map(String::from).collect()
}

/// `lamjit ARGUMENTS`, in the checkout.
pub fn command(arguments: &[&str]) -> Command {
    let program = program();
    let mut command = Command::new(&program[0]);
    command.args(&program[1..]).args(arguments).current_dir(ROOT);
    command
}

/// Runs `lamjit ARGUMENTS` without input.
pub fn lamjit(arguments: &[&str]) -> Outcome {
    finish(&mut command(arguments), b"")
}

/// What a finished process left behind.
#[derive(Debug)]
pub struct Outcome {
    /// The exit status; none after a signal.
    pub status: Option<i32>,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl Outcome {
    /// The standard output of a process that must have succeeded.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self.out
    }

    /// The standard error of a process that must have failed with `status`.
    #[track_caller]
    pub fn failure(self, status: i32) -> String {
        assert_eq!(self.status, Some(status), "{}", self.err);
        self.err
    }
}

/// Starts a command with pipes for its three streams.
pub fn start(command: &mut Command) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Runs a command on `input` until it ends.
pub fn finish(command: &mut Command, input: &[u8]) -> Outcome {
    let mut child = start(command);
    let mut stdin = child.stdin.take().unwrap();
    thread::scope(|scope| {
        // A program may end without reading its input.
        scope.spawn(move || stdin.write_all(input));
        collect(child)
    })
}

/// Waits for a child, and reads the pipes that have not been taken from it.
pub fn collect(mut child: Child) -> Outcome {
    fn drain(pipe: Option<impl Read>) -> Vec<u8> {
        let mut bytes = Vec::new();
        if let Some(mut pipe) = pipe {
            pipe.read_to_end(&mut bytes).unwrap();
        }
        bytes
    }
    let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
    thread::scope(|scope| {
        let (out, err) = (scope.spawn(|| drain(stdout)), scope.spawn(|| drain(stderr)));
        let status = wait(&mut child).code();
        let (bytes, err) = (out.join().unwrap(), err.join().unwrap());
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Outcome { status, out: text(&bytes), err: text(&err), bytes }
    })
}

/// Waits for a child, and kills it if it hangs.
pub fn wait(child: &mut Child) -> ExitStatus {
    let started = Instant::now();
    loop {
        if let Some(status) = child.try_wait().unwrap() {
            return status;
        }
        if started.elapsed() > PATIENCE {
            child.kill().unwrap();
        }
        thread::sleep(Duration::from_millis(2));
    }
}
