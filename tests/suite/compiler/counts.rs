//! What each workload of the race costs at a small size, in counts that are the same in every run.
//!
//! A change in them is not wrong, but should be meant: see `snapshots.rs` for how to record it.

use super::*;
use std::fmt::Write;
use std::fs;
use std::path::Path;

/// Large enough for code to tier up, and small enough for the interpreter.
const SIZES: [(&str, &[(&str, u32)]); 16] = [
    ("large/strict", &[("hm-infer", 30), ("bytecode-vm", 30), ("effects", 20)]),
    ("large/lazy", &[("clausify", 30), ("knots", 2)]),
    ("large/data", &[("decision-diagrams", 1)]),
    ("cliffs/lazy", &[("tabulate", 30)]),
    (
        "strict",
        &[
            ("church-factorial", 8),
            ("church-primes", 40),
            ("church-tree", 14),
            ("church-sort", 300),
            ("church-queens", 7),
            ("scott-tak", 4),
            ("scott-collatz", 300),
            ("scott-search-tree", 4000),
            ("self-interpreter", 17),
            ("monad-stack", 50_000),
            ("deep-recursion", 50_000),
            ("integer-fib", 26),
        ],
    ),
    (
        "lazy",
        &[
            ("y-sieve", 250),
            ("y-fibonacci", 14),
            ("scott-factorial", 7),
            ("shared-stream", 60_000),
            ("lazy-queens", 7),
        ],
    ),
    ("normal", &[("big-numeral", 1), ("big-tree", 16), ("many-binders", 14)]),
    (
        "data",
        &[
            ("red-black-tree", 4000),
            ("derivative", 8),
            ("big-factorial", 3000),
            ("big-fibonacci", 3000),
        ],
    ),
    (
        "more/data",
        &[
            ("queens", 1),
            ("merge-sort", 1),
            ("binary-trees", 10),
            ("interpreter", 20),
            ("constant-folding", 1),
            ("heap-sort", 1),
            ("quicksort", 1),
            ("substitution", 1),
            ("huffman", 1),
        ],
    ),
    (
        "unseen/strict",
        &[
            ("parigot-sums", 80),
            ("ski-machine", 8),
            ("parser-combinators", 40),
            ("leftist-heap", 4000),
            ("ackermann", 6),
            ("difference-lists", 20),
            ("backtracking", 60),
            ("union-find", 600),
        ],
    ),
    (
        "unseen/lazy",
        &[
            ("smooth-numbers", 20_000),
            ("edit-distance", 150),
            ("game-tree", 4),
            ("binary-arithmetic", 150),
        ],
    ),
    (
        "unseen/data",
        &[
            ("breadth-first", 1),
            ("countdown", 2),
            ("parser-combinators", 27),
            ("quadtree", 3),
            ("rewriting", 36),
        ],
    ),
    ("unseen/normal", &[("parigot-numeral", 15), ("combinator-words", 8), ("cps-transform", 12)]),
    ("unseen/large/strict", &[("regex-automata", 10)]),
    ("unseen/large/lazy", &[("json-layout", 5)]),
    ("unseen/large/data", &[("connect-four", 6)]),
];

fn measure(config: Config, source: &str, format: Format) -> (Vec<u8>, Statistics) {
    let mut engine = Engine::new(config).unwrap();
    let (result, mut output) = (engine.eval::<Value>(source).unwrap(), Vec::new());
    engine.write(result, format, &mut output).unwrap();
    (output, engine.machine_statistics())
}

#[test]
#[cfg_attr(
    not(target_arch = "x86_64"),
    ignore = "the size of frames decides when the heap collects"
)]
fn the_workloads_cost_what_they_did() {
    let mut table =
        format!("{:38}{:>10}{:>10}{:>8}{:>8}\n", "", "allocated", "functions", "guards", "steps");
    for (suite, sizes) in SIZES {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads").join(suite);
        for line in fs::read_to_string(folder.join("cases.tsv")).unwrap().lines() {
            let name = line.split('\t').next().unwrap();
            let (_, size) = sizes.iter().find(|(known, _)| *known == name).expect(name);
            let source = fs::read_to_string(folder.join(format!("{name}.lam"))).unwrap()
                + &format!("\nmain {size}");
            let is_strict =
                suite.ends_with("strict") || suite.ends_with("data") && !line.contains("need");
            let config =
                config(if is_strict { Strategy::Value } else { Strategy::Need }).max_heap(1 << 30);
            let format = if suite.ends_with("normal") { Format::Size } else { Format::Auto };

            let (answer, counts) = measure(counted(config.clone(), None), &source, format);
            assert_eq!(
                answer,
                measure(config.backend(Backend::Interpreter), &source, format).0,
                "{name}"
            );
            let Statistics {
                allocated, functions_compiled, guard_failures, specialiser_steps, ..
            } = counts;
            let name = format!("{suite}/{name}");
            _ = writeln!(
                table,
                "{name:38}{allocated:10}{functions_compiled:10}{guard_failures:8}{specialiser_steps:8}"
            );
        }
    }
    assert_snapshot("counts", &table);
}

#[test]
fn the_counted_clock_makes_tiering_repeatable() {
    let source = format!(
        "{}main 20",
        include_str!("../../../benches/workloads/strict/self-interpreter.lam")
    );
    let traces =
        [(); 2].map(|()| run(counted(config(Strategy::Value), Some(Stage::Flow)), &source).1.trace);
    assert!(traces[0] == traces[1] && traces[0].matches("block0(r0").count() > 5);
}

#[test]
fn light_effort_is_rationed_where_much_code_is_only_warm() {
    let inlined = |functions: u32| {
        let define =
            |index| format!("f{index} n = if n == 0 then 0 else deref r n + f{index} (n - 1)\n");
        let calls: String = (0..functions).map(|index| format!(" + f{index} 1100")).collect();
        let definitions: String = (0..functions).map(define).collect();
        let source = format!("r = ref (λn. n % 2)\n{definitions}0{calls}");
        let (answer, statistics) = run(counted(config(Strategy::Value), None), &source);
        assert_eq!(answer, (550 * functions).to_string());
        assert!(statistics.functions_compiled >= functions.into());
        statistics.calls_inlined
    };
    assert!(inlined(20) >= 20 && inlined(400) < 5 * inlined(20));
}
