//! The C interface: a thin layer over the Rust API. `cbindgen.toml` has the rules that all its functions keep,
//! and that their callers must.

#![expect(non_camel_case_types, reason = "these are the names in C")]
#![expect(
    clippy::missing_safety_doc,
    reason = "one rule, at the top of the header, covers every pointer"
)]

mod boundary;
pub mod config;
pub mod engine;
pub mod error;
pub mod function;
pub mod make;
pub mod read;

/// The header is committed, so that C programmers can read it. `UPDATE_EXPECT=1` rewrites it.
#[test]
fn the_header_is_up_to_date() {
    let folder = env!("CARGO_MANIFEST_DIR");
    let config = cbindgen::Config::from_file(format!("{folder}/cbindgen.toml")).unwrap();
    let builder =
        cbindgen::Builder::new().with_config(config).with_src(format!("{folder}/src/lib.rs"));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    expect_test::expect_file![format!("{folder}/include/lamjit.h")]
        .assert_eq(str::from_utf8(&header).unwrap());
}
