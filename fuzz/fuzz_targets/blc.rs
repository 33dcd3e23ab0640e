//! Any bytes, as binary lambda calculus. The packed and the ASCII form of the same bits must agree.

#![no_main]

use lamjit_frontend::blc::{parse_ascii, parse_packed};
use lamjit_frontend::{LoadOptions, Syntax};
use lamjit_fuzz::{check_diagnostic, check_load, check_module};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check_load(bytes, Syntax::Blc);
    let options = LoadOptions { allow_free: bytes.len() % 2 == 0, ..LoadOptions::default() };
    if let Err(error) = parse_ascii("input", bytes, &options) {
        check_diagnostic(&error);
    }
    let mut ascii = String::new();
    for byte in bytes {
        let start = ascii.len();
        ascii += &format!("{byte:08b}");
        if byte % 3 == 0 {
            ascii.insert(start + usize::from(byte % 8), '\n');
        }
    }
    match (parse_packed("input", bytes, &options), parse_ascii("input", ascii.as_bytes(), &options))
    {
        (Ok((packed, length)), Ok((spelled, end))) => {
            check_module(&packed);
            assert_eq!(packed.exprs, spelled.exprs);
            assert_eq!(length, ascii[..end].replace('\n', "").len().div_ceil(8));
        }
        (Err(packed), Err(spelled)) => assert_eq!(packed.message, spelled.message),
        _ => panic!("only one form parses"),
    }
});
