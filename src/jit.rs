//! The JIT, on the targets that have it. `Cargo.toml` and `unstable::dump` name the same targets.

use lamjit_core::machine::{Fault, Machine, Settings};

/// Makes a JIT.
type Constructor = fn(Settings, Options) -> Result<Box<dyn Machine>, Fault>;

cfg_select! {
    all(unix, any(target_arch = "x86_64", target_arch = "aarch64")) => {
        pub use lamjit_jit::{Clock, Generator, Options, Stage, Tiering};

        pub(crate) const NEW: Option<Constructor> =
            Some(|settings, options| Ok(Box::new(lamjit_jit::Jit::new(settings, options)?)));

        /// The bytes under the caller's frame, if it is on a stack that a JIT has made.
        pub(crate) fn remaining_stack() -> Option<usize> {
            lamjit_jit::NativeStack::remaining()
        }
    }
    _ => {
        /// The JIT's switches, which have no effect on this target.
        #[derive(Clone, Copy, Debug, Default)]
        pub struct Options {
            /// See [`Config::specialize`](crate::Config::specialize).
            pub specialise: bool,
        }

        pub(crate) const NEW: Option<Constructor> = None;

        pub(crate) fn remaining_stack() -> Option<usize> {
            None
        }
    }
}
