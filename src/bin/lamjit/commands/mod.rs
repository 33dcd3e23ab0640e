//! One function for each command.

mod batch;
mod compare;
mod evaluate;
mod step;
mod syntax;

pub use compare::compare;
pub use evaluate::{blc, equal, nf, note_undefined_names, print_items, run};
pub use step::{step, trace};
pub use syntax::{convert, dump, info, print_info};
