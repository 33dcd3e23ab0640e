//! Seeded jumbles of each notation's pieces give a program or an error with a valid place, and never a panic.

use fastrand::Rng;
use lamjit::unstable::SYSTEM;
use lamjit::unstable::core::source::Source;
use lamjit::unstable::frontend::{LoadOptions, Loader, Scope, Syntax, load};
use std::sync::Arc;

const PIECES: &str = r#"λ \ . x y xy x' 0 1 21 007 S K i AB ( ) [ ] { } = := ≡ ; , + +:= -> - -3 _ _1 # #2 // -- % $ & ` * ?
    \lambda \mathit{ \mathit{a} \text \\ \, \begin \begin{array} \stackrel \Omega \λ let def in 𝑥 ＃ （ ＼ ０ ₂ é α
    " "a" \u \u{ \x .."#;

#[test]
fn no_text_makes_a_reader_panic() {
    let pieces =
        Vec::from_iter(PIECES.split_whitespace().chain([" ", " ", "\n", "\n  ", "\u{FEFF}"]));
    let mut loaded_count = 0;
    for seed in crate::random::seeds(20_000) {
        let rng = &mut Rng::with_seed(seed);
        let text: String =
            (0..rng.usize(..12)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        let source = Arc::new(Source::new("soup", &text));
        for syntax in [Syntax::Native, Syntax::Ait, Syntax::Textbook, Syntax::DeBruijn, Syntax::Ski]
        {
            let options = LoadOptions {
                syntax,
                allow_free: rng.bool(),
                keep_going: rng.bool(),
                ..LoadOptions::new(SYSTEM)
            };
            let (mut spans, mut diagnostics) = (Vec::new(), Vec::new());
            match load(source.clone(), &options, &Scope::default(), &mut Loader::default()) {
                Ok(loaded) => {
                    loaded_count += 1;
                    spans.extend(loaded.module.spans.values().copied());
                    diagnostics.extend(
                        loaded
                            .warnings
                            .into_iter()
                            .chain(loaded.skipped.into_iter().map(|(_, it)| it)),
                    );
                }
                Err(error) => diagnostics.push(error),
            }
            spans.extend(diagnostics.iter().map(|it| it.location.as_ref().expect(&text).span));
            assert!(
                spans.iter().all(|span| text.get(span.range()).is_some()),
                "{syntax:?}: {text:?}"
            );
        }
    }
    assert!(loaded_count > 0);
}
