//! Many engines, and little address space.

use crate::{PROGRAM, computes, engine, in_own_process};
use lamjit::{Backend, Config, ErrorKind};
use std::process::Command;

fn status(key: &str) -> u64 {
    let text = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = text.lines().find(|line| line.starts_with(key)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

#[test]
fn dropped_engines_give_back_their_memory_and_their_thread() {
    in_own_process(|| {
        let mut engines: Vec<_> = (0..10).map(|_| engine(Config::new())).collect();
        for engine in &mut engines {
            assert_eq!(engine.call::<i64>("work", (1_000_000,)).unwrap(), 1_000_000);
        }
        let has_ticker = || {
            let mut tasks = std::fs::read_dir("/proc/self/task").unwrap();
            let name = |task: std::fs::DirEntry| std::fs::read(task.path().join("comm"));
            tasks.any(|task| task.and_then(name).is_ok_and(|name| name == b"lamjit-ticker\n"))
        };
        assert!(has_ticker());
        drop(engines);
        let resident = status("VmRSS") >> 10;
        assert!(resident < 64, "{resident} MiB stay");
        // The system lists a thread for a moment after it has been joined.
        assert!((0..1_000_000).any(|_| !has_ticker()));
    });
}

#[test]
fn a_thousand_engines_are_small() {
    in_own_process(|| {
        let mut engines: Vec<_> = (0..1000).map(|_| engine(Config::new())).collect();
        engines.iter_mut().for_each(computes);
        assert!(engines.iter().all(|engine| engine.makes_machine_code()));
        let (resident, threads) = (status("VmRSS") >> 10, status("Threads"));
        assert!(resident < 256 && threads < 8, "{resident} MiB, {threads} threads");
    });
}

#[test]
fn a_small_address_space_is_the_systems_limit() {
    in_own_process(|| {
        let limit = libc::rlimit { rlim_cur: 512 << 20, rlim_max: 512 << 20 };
        // SAFETY: this only lowers a limit of the process.
        assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
        for backend in [Backend::Interpreter, Backend::Jit] {
            let mut engine =
                engine(Config::new().backend(backend).max_heap(8 << 30).max_stack(8 << 30));
            for source in
                ["down n = 1 + down n\ndown 0", "grow l = grow ((l, l, l, l) : l)\ngrow []"]
            {
                assert_eq!(engine.load(source).unwrap_err().kind(), ErrorKind::SystemLimit);
                computes(&mut engine);
            }
            assert_eq!(engine.makes_machine_code(), backend == Backend::Jit);
        }
    });
}

#[test]
#[cfg(feature = "cli")]
fn the_command_line_works_under_ulimit() {
    let run = |item: &str| {
        let mut shell = Command::new("sh");
        shell.args(["-c", r#"ulimit -v 1000000; exec "$0" run -e "$1""#]);
        shell.arg(env!("CARGO_BIN_EXE_lamjit")).arg(format!("{PROGRAM}\n{item}")).output().unwrap()
    };
    assert_eq!(run("work 1000000").stdout, b"1000000\n");
    let refused = run("work (-1)");
    let message = String::from_utf8_lossy(&refused.stderr);
    assert_eq!(refused.status.code(), Some(3), "{message}");
    assert!(message.contains("the system") && !message.contains("--max"), "{message}");
}
