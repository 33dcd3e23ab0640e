//! The linked program: what the baseline interpreter runs, and the specialiser reads.

mod code;
mod feedback;
mod layout;

pub use code::{Code, CodeId, Link, Linked, Role, Site, Symbolic};
pub use feedback::Feedback;
pub use layout::{Layout, LayoutKind};
