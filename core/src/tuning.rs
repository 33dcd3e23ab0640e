//! The tuning parameters of the compiler and its runtime. None changes what a program means.

/// The passes that run ahead of execution.
pub mod ir {
    /// A sub-term of more nodes than this, not counting those behind other cuts, is cut off.
    pub const PIECE_NODES: u16 = 1500;
    /// A piece that cannot be cut, and passes this size, is converted on another thread.
    pub const HUGE_PIECE_NODES: usize = 20_000;
    /// Terms bound to a variable are remembered up to this size.
    pub const SMALL_NODES: u16 = 48;
    /// The largest numeral that is written out as applications.
    pub const MAX_SPELLED_OUT: i64 = 8;
    /// The nested constructors that are built at once under `need`.
    pub const EAGER_CONSTRUCTORS: u32 = 8;
    /// The nodes that the test for a fixed-point combinator may build or visit.
    pub const FIXED_POINT_EFFORT: u32 = 400;
    /// The most Core nodes in a definition that is copied to a call.
    pub const INLINE_NODES: usize = 20;
    /// The most expressions in a local function that is copied to a call.
    pub const INLINE_SIZE: usize = 6;
    /// The copies that one piece may make. Self-application would otherwise never stop.
    pub const INLINE_EFFORT: u32 = 48;
    /// The most definitions that are lowered for one piece to copy from.
    pub const INLINE_DEFINITIONS: usize = 24;
    /// More items than this would together spend longer in the optimiser than in running.
    pub const MAX_OPTIMISED_ITEMS: usize = 1000;
    /// A piece with more free variables captures them, rather than takes them as arguments.
    pub const MAX_OUTLINED_ARGUMENTS: usize = 12;
    /// A function of so many parameters is lowered again for the constants of its one call.
    pub const WIDE_PARAMETERS: usize = 8;
    /// A larger table of shared functions would take too long to grow for a stop to wait.
    pub const MAX_SHARED: usize = 100_000;
}

/// The specialiser. Sizes count instructions of the flow graph; `OPS` count those of the closure IR.
#[expect(missing_docs, reason = "a comment covers the lines under it")]
pub mod specialiser {
    /// The steps that one compilation may take, and those between two checks for a stop.
    pub const MAX_WORK: u32 = 2_000_000;
    pub const WORK_PER_CHECK: u32 = 20_000;
    /// An operation may scan its whole body, so it costs one more step for each so many in that.
    pub const OPS_PER_STEP: usize = 64;
    /// The deepest nest of virtual objects or loads. The specialiser recurses on those.
    pub const MAX_DEPTH: u32 = 1000;
    /// No graph grows past this, even of one function's own body.
    pub const MAX_SIZE: u32 = 6000;
    /// Inlining stops at these sizes, by effort, or at twice them for a callee that is not allocated yet.
    pub const LIGHT_SIZE: u32 = 30;
    pub const FULL_SIZE: u32 = 220;
    pub const UTMOST_SIZE: u32 = 440;
    /// The utmost for a walk over a tree of data, which runs one of many arms at each node. It is unrolled
    /// on every path that is at least this frequent.
    pub const TREE_WALK_SIZE: u32 = 1500;
    pub const TREE_WALK_FREQUENCY: f32 = 0.08;
    /// What each unfinished path is expected to add.
    pub const PATH_SIZE: u32 = 16;
    /// Inlining stops after this many calls, even if they all folded away; later for a hot closure.
    pub const MAX_INLINED: u32 = 250;
    pub const HOT_MAX_INLINED: u32 = 4000;
    /// A callee that calls nothing is always inlined up to this size.
    pub const TINY_OPS: usize = 4;
    /// A path rarer than this inlines only what is tiny.
    pub const MIN_FREQUENCY: f32 = 0.03;
    /// The most calls of one function, each with other facts, that are inlined inside each other.
    pub const MAX_NESTING: usize = 3;
    pub const HOT_MAX_NESTING: usize = 96;
    pub const MAX_CONSTRUCTOR_NESTING: usize = 8;
    /// A recursion that is no loop is unrolled to about this size, by effort, and at most so often.
    pub const UNROLL_OPS: usize = 12;
    pub const UTMOST_UNROLL_OPS: usize = 80;
    pub const MAX_UNROLLING: usize = 3;
    /// A megamorphic call gets at most so many guards, for callees with at least this share.
    pub const MAX_GUARDS: usize = 3;
    pub const MIN_SHARE: f32 = 0.2;
    /// The different callees that a site tells apart.
    pub const TARGETS: usize = 64;
    /// A call with more callees is megamorphic, unless it is a match.
    pub const MAX_POLYMORPHIC: usize = 4;
    /// Unrolling may take one part in so many of the size, if the body has other calls to inline.
    pub const UNROLL_DIVISOR: u32 = 4;
    /// Guesses at how often a test holds, where there is no feedback: for a thunk in tail position, for a
    /// function, for data, and for small integers.
    pub const THUNK_SHARE: f32 = 0.3;
    pub const CLOSURE_SHARE: f32 = 0.9;
    pub const DATA_SHARE: f32 = 0.5;
    pub const SMALL_SHARE: f32 = 0.7;
    /// A huge body would fill its cache of live slots with huge sets, so that is emptied at this many.
    pub const MAX_CACHED_SLOTS: usize = 1 << 22;
    /// The most paths that are kept apart at one place because they know different functions.
    pub const MAX_APART: usize = 4;
    /// A comparison is taken to be unpredictable if each answer has more than this share.
    pub const UNPREDICTABLE_SHARE: f32 = 0.25;
    /// The cache lines that a search prefetches for a node in a large heap. The collector puts the node's
    /// descendants right after it. In a small heap, more than one only get in the way.
    pub const PREFETCHED_LINES: u32 = 4;
    /// The longest arm of an unpredictable comparison that is melded with the other.
    pub const MAX_MELDED_OPS: usize = 8;
    /// A thunk's arithmetic is done at once if that has paid this often for each time that it has not.
    pub const SPECULATION_ODDS: u32 = 16;
    /// Cheap eagerness is tried on thunks of which this share is forced, and may run so many bodies.
    pub const MIN_DEMAND: f32 = 0.75;
    pub const EAGER_CALLS: u32 = 24;
    /// The levels of a fact that are kept: to tell calls apart, in a version, in a shape, at a join, and
    /// to tell a thunk from those that it came from.
    pub const HISTORY_DEPTH: u32 = 4;
    pub const VERSION_DEPTH: u32 = 2;
    pub const SHAPE_DEPTH: u32 = 2;
    pub const JOIN_DEPTH: u32 = 2;
    pub const EAGER_DEPTH: u32 = 4;
    /// The levels of a constant or a definition that are looked at, and the fields of any one value.
    pub const CONSTANT_DEPTH: u32 = 8;
    pub const FACT_FIELDS: u32 = 256;
    /// The refinements of one layout. Each must warm up and be compiled.
    pub const MAX_REFINEMENTS: u32 = 6;
    /// The versions of one function that rely on a fact; more where hot closures ask for them.
    pub const MAX_VERSIONS: u32 = 8;
    pub const HOT_MAX_VERSIONS: u32 = 32;
    /// Code for a hot closure must inline this many calls, and this many for each call or guard left.
    pub const HOT_MIN_INLINED: u32 = 12;
    pub const HOT_INLINED_PER_CALL: u32 = 8;
}

/// The one-pass code generator.
pub mod codegen {
    /// A match of so many constructors gets a jump table.
    pub const MIN_SWITCH: usize = 12;
    /// The hash functions that are tried for one table.
    pub const HASH_TRIES: u32 = 16;
    /// The usual size of a cache line.
    pub const LINE_BYTES: u32 = 64;
}

/// When code is compiled, and when again.
#[expect(missing_docs, reason = "a comment covers the lines under it")]
pub mod tiering {
    use std::time::Duration;

    /// The hotness at which code is compiled. A call adds 1, or more if it comes from machine code.
    pub const HOT: u32 = 120;
    pub const NATIVE_CALL_HOTNESS: u32 = 3;
    /// The calls of brief functions in a row that are interpreted, whatever code they have.
    pub const MAX_BRIEF_CALLS: u32 = 8;
    /// The first compilation waits longer, as it starts a thread.
    pub const FIRST_HOT: u32 = 1000;
    /// After so many compilations with light effort, more may take one part in so many of all time.
    pub const FREE_LIGHT_COMPILATIONS: u32 = 40;
    pub const LIGHT_DIVISOR: u32 = 20;
    /// A function with more parameters left stays interpreted: applying it in parts would copy too much.
    pub const MAX_NATIVE_ARITY: usize = 128;
    /// Nothing more is compiled once code and what describes it take one part in so many of the heap limit.
    pub const COMPILER_DIVISOR: usize = 4;
    /// The links of one body that are resolved between two checks for a stop.
    pub const LINKS_PER_CHECK: usize = 4096;
    /// The failed guards that make code be compiled again; doubled each time.
    pub const FAILURES: u32 = 40;
    /// From this attempt on, code does not speculate; after the last, it stays as it is.
    pub const CAUTIOUS_ATTEMPT: u32 = 6;
    pub const LAST_ATTEMPT: u32 = 10;
    /// The times that a place must have run for its feedback to rule anything out.
    pub const EVIDENCE: u32 = 100;
    /// The latest probes of one thunk that say what share is forced. Code that builds its results early
    /// is compiled again if that falls below this.
    pub const DEMAND_WINDOW: u32 = 128;
    pub const BACK_OFF_DEMAND: f32 = 0.6;
    /// An old space of this size is taken to outgrow the cache.
    pub const LARGE_HEAP_BYTES: usize = 6 << 20;
    /// The calls that are interpreted after a failed guard, so that the feedback shows why it failed.
    pub const RETRACE_CALLS: u32 = 10;
    /// The running time that earns a version full effort, and the utmost.
    pub const FULL_TIME: Duration = Duration::from_millis(1);
    pub const UTMOST_TIME: Duration = Duration::from_millis(12);
    /// Ticks grow rarer while they find nothing. The longest period bounds the delay of an interrupt.
    pub const MIN_TICK: Duration = Duration::from_micros(250);
    pub const MAX_TICK: Duration = Duration::from_millis(10);
    /// A longer time between two safepoints was not spent in machine code.
    pub const MAX_SAFEPOINT_INTERVAL: Duration = Duration::from_millis(12);
    /// The calls in one sample, and how many of them make a closure a candidate.
    pub const SAMPLE_CALLS: u32 = 96;
    pub const CANDIDATE_CALLS: u32 = 2;
    /// The levels and the fields of a candidate that are looked at.
    pub const CANDIDATE_DEPTH: u32 = 64;
    pub const CANDIDATE_FIELDS: u32 = 1536;
    /// The candidates in one sample and in all, and those that are specialised on trial.
    pub const MAX_CANDIDATES_PER_SAMPLE: u32 = 6;
    pub const MAX_CANDIDATES: usize = 2000;
    pub const MAX_TRIALS: u32 = 96;
    /// Failed trials may take one part in so many of the running time, and run ahead of it by this much.
    pub const WASTE_DIVISOR: u32 = 50;
    pub const MAX_WASTE: Duration = Duration::from_millis(2);
    /// The calls that the baseline interpreter makes between two safepoints, and the operands, slots or
    /// limbs that count as one more call.
    pub const SAFEPOINT_CALLS: i32 = 2048;
    pub const WORDS_PER_CALL: usize = 256;
    /// On the counted clock, the time of a poll in machine code, and the polls that an interpreted call,
    /// a rationed compilation and a failed trial count as.
    pub const POLL_TIME: Duration = Duration::from_nanos(10);
    pub const POLLS_PER_CALL: i64 = 8;
    pub const POLLS_PER_COMPILATION: i64 = 10_000;
    pub const POLLS_PER_TRIAL: i64 = 20_000;
}

/// The collector, and the sweep of retired modules.
#[expect(missing_docs, reason = "a comment covers the lines under it")]
pub mod heap {
    /// The nursery starts small enough for the cache, and grows while much of it survives.
    pub const MIN_NURSERY_BYTES: usize = 1 << 20;
    pub const MAX_NURSERY_BYTES: usize = 16 << 20;
    /// It passes this size only by as much as is alive in the old space.
    pub const AMPLE_NURSERY_BYTES: usize = 4 << 20;
    /// It grows if more than one part in so many is copied, and shrinks if less than one in so many.
    pub const GROW_DIVISOR: usize = 32;
    pub const SHRINK_DIVISOR: usize = 256;
    /// The least that is taken at once for objects that the nursery has no room for.
    pub const OVERFLOW_BYTES: usize = 64 << 10;
    /// Each survivor space.
    pub const SURVIVOR_BYTES: usize = 64 << 10;
    /// The old space may reach this size, or this many times its live size, before a major collection.
    pub const MIN_OLD_BYTES: usize = 4 << 20;
    pub const OLD_GROWTH: usize = 3;
    /// Of a sudden peak in the live size, only one part in so many is taken to last.
    pub const PEAK_DIVISOR: usize = 4;
    /// An emptied old space up to this size is kept for the next major collection, to save page faults.
    pub const MAX_SPARE_BYTES: usize = 128 << 20;
    /// The newest frames and handles are likely to go soon, so what only they reach is not tenured yet.
    pub const FRESH_FRAMES: usize = 8;
    pub const FRESH_HANDLES: usize = 1 << 15;
    /// The most frames that a collection scans again after a stack barrier is passed.
    pub const BARRIER_SPACING: usize = 512;
    /// The roots or objects in one step of a collection, and the frames in one step of an unwinding. What
    /// a root reaches is copied in the same step, unless the old space is moved and is larger than this.
    pub const COLLECTION_STEP: usize = 1 << 15;
    pub const UNWINDING_STEP: usize = 1 << 12;
    pub const STEPWISE_BYTES: usize = 16 << 20;
    /// The allocation that pays for one search for dead definitions: in all, and for each live object.
    pub const MARK_BYTES: usize = 4 << 20;
    pub const MARK_BYTES_PER_OBJECT: usize = 1024;
    /// The objects that such a search visits between two checks for a stop.
    pub const OBJECTS_PER_CHECK: usize = 1 << 14;
    /// The mappings that are kept for later machines, of which each needs three, and the most memory in one.
    pub const MAX_SPARE_MAPPINGS: usize = 6;
    pub const SPARE_MAPPING_BYTES: usize = 64 << 10;
    /// In a limited address space, the stack and the arena take at most one part in so many of what is
    /// free, and the heap leaves so many bytes for allocations that cannot fail.
    pub const STACK_DIVISOR: usize = 4;
    pub const ARENA_DIVISOR: usize = 16;
    pub const HEADROOM_BYTES: usize = 32 << 20;
    /// About what an object of the host's takes outside the heap, and the new ones that call for a
    /// collection: each may hold something scarce, such as a file.
    pub const ATTACHMENT_BYTES: usize = 128;
    pub const FRESH_ATTACHMENTS: usize = 256;
    /// About what a small module or a host function takes outside the heap.
    pub const PACKAGE_BYTES: usize = 2048;
    /// Sweeps are this many new packages apart: one more for so many live objects or bytes of code.
    pub const MIN_SWEEP_PACKAGES: usize = 64;
    pub const MAX_SWEEP_PACKAGES: usize = 1 << 14;
    pub const OBJECTS_PER_PACKAGE: usize = 64;
    pub const CODE_BYTES_PER_PACKAGE: usize = 8;
}

/// Church arithmetic in closed form. A step is about one node of evaluation.
#[expect(missing_docs, reason = "a comment covers the constants after it")]
pub mod accelerator {
    /// The time of all attempts over the machine's: without, and at most with, the steps that they earn.
    pub const BASE_SHARE: f64 = 0.008;
    pub const MOST_SHARE: f64 = 4.0;
    /// So many skipped steps earn one. Machine code takes a step some hundred times faster.
    pub const SKIPPED_PER_STEP: f64 = 16_000.0;
    /// The steps of the first attempt, and the most that any has without earning them.
    pub const MIN_STEPS: u64 = 8192;
    pub const MAX_UNEARNED_STEPS: u64 = 1 << 21;
    /// Each attempt has so many times the steps of the last. Even a small one starts a thread and spoils caches.
    pub const GROWTH: u64 = 3;
    /// About what a step takes, and by what factor more it can be charged.
    pub const SECONDS_PER_STEP: f64 = 30e-9;
    pub const MAX_SLOWNESS: f64 = 2.0;
    /// The memory of an attempt, which also stays within half of the heap limit.
    pub const MAX_BYTES: usize = 1 << 28;
    pub const STACK_BYTES: usize = 64 << 20;
    /// The address space that an allocator may take for a new thread, and for each byte of an attempt.
    pub const THREAD_BYTES: usize = 128 << 20;
    pub const SLACK: usize = 3;
    /// A count takes room for its digits and for the work on it.
    pub const HEAP_PER_BYTE_OF_COUNT: usize = 16;
    /// A loop of up to so many turns is simply run.
    pub const PLAIN_TURNS: u32 = 4;
    /// A probe of up to so many steps is never counted as waste.
    pub const DEAR_PROBE: u64 = 128;
    /// The steps that probes of one abstraction may waste, beyond those that have been of use.
    pub const FREE_WASTE: u64 = 2048;
    /// A larger numeral earns steps as soon as it is found.
    pub const UNCOUNTABLE: u64 = 1 << 48;
    /// Speculation gives up at more tail calls in a row, or at a longer loop that it cannot skip.
    pub const MAX_SPECULATIVE_TAIL_CALLS: u64 = 1 << 13;
    /// A loop is followed until its state has more nodes than this, or has grown by this factor, or has no
    /// normal form. The first few states set the size, and need have none.
    pub const MAX_NODES_OF_STATE: usize = 1024;
    pub const MAX_GROWTH_OF_STATE: usize = 3;
    pub const FIRST_STATES: usize = 3;
    /// A host's value remembers how it was made, if that takes no more than so many calls and operands.
    pub const MAX_INGREDIENTS: usize = 64;
    /// The counts that a recurrence may change.
    pub const MAX_UNKNOWNS: usize = 32;
}

/// The walks in compiled code that read back and compare normal forms.
pub mod walking {
    /// The most nodes in one walk. A longer log would often outlive the nursery.
    pub const MAX_NODES: usize = 1024;
    /// The least pending work that a walk is handed, if there is so much.
    pub const MIN_SHARE: usize = 4;
    /// About the most.
    pub const MAX_SHARE: usize = 256;
    /// The constructors that a walker tells apart.
    pub const MAX_CONSTRUCTORS: usize = 24;
    /// The walks that must end at other constructors before it forgets those; doubled each time.
    pub const MISSES: u64 = 1024;
}

/// The search for the normal form of a function that is to be printed. It is bounded by counts of work, each
/// of which takes a second or two, so that the outcome does not depend on how fast or busy the processor is.
pub mod search {
    /// The calls that one search may make in machine code.
    pub const COMPILED_CALLS: u64 = 1_000_000_000;
    /// The same without machine code.
    pub const INTERPRETED_CALLS: u64 = 30_000_000;
    /// The same with a collection at every allocation.
    pub const COLLECTED_CALLS: u64 = 1_000_000;
    /// Its [`Allowance`](crate::watch::Allowance).
    pub const STEPS: u64 = 1 << 31;
    /// What any operation takes of that, if machine code leaves it to the interpreter.
    pub const STEPS_PER_OPERATION: usize = 100;
    /// By how much it may make the heap grow.
    pub const HEAP_BYTES: usize = 512 << 20;
    /// The most that an attempt of the accelerator may take meanwhile.
    pub const ACCELERATOR_STEPS: u64 = 1 << 25;
    /// The safepoints that a search passes in the baseline interpreter, before it gets code that counts calls.
    pub const PATIENCE: u32 = 32;
    /// How often all code is dropped for the sake of searches. After that, it goes on counting.
    pub const MAX_RESTARTS: u32 = 32;
}

/// Text.
pub mod text {
    /// A join copies two pieces into one of up to this size. Each piece costs 48 bytes besides.
    pub const MERGED_BYTES: usize = 256;
    /// How deep a join looks for such a piece. Text that grows at both ends needs two levels.
    pub const MERGE_DEPTH: u32 = 2;
    /// The bytes that are turned into a list of code points at once.
    pub const CHUNK_BYTES: usize = 256;
    /// The most bytes that are copied or compared at once.
    pub const STEP_BYTES: usize = 16 << 10;
}
