//! Uses up the constructors that the tags of one engine's pointers can name, so that later data has headers.

/// A little more than there are.
pub const TAGGED_CONSTRUCTORS: usize = 1990;

/// So many constructors, a definition that keeps them in use, and an item that gives their number.
pub fn spare_constructors(count: usize) -> String {
    let names: Vec<_> = (0..count).map(|index| format!("Spare{index}")).collect();
    format!(
        "data Spare = {}\nspares = [{}]\nseq spares {count}\n",
        names.join(" | "),
        names.join(", ")
    )
}
