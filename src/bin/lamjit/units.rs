//! Durations and sizes, as people write and read them.

use std::time::Duration;

/// Splits `1.5s` into its number and its unit.
fn split(text: &str) -> Option<(f64, String)> {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let number = text[..text.len() - unit.len()].parse().ok()?;
    Some((number, unit.trim().to_lowercase()))
}

/// Reads `300ms`, `2s`, `1.5m` or `1h`; a bare number is seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    const EXPECTED: &str = "expected a time such as 300ms, 2s, 5m or 1h";
    /// The clock cannot add just any duration; a century is as good as for ever.
    const LONGEST_SECONDS: f64 = 3.2e9;
    let (number, unit) = split(text).ok_or(EXPECTED)?;
    let seconds = match unit.as_str() {
        "us" | "µs" => 1e-6,
        "ms" => 1e-3,
        "" | "s" => 1.0,
        "m" | "min" => 60.0,
        "h" => 3600.0,
        _ => return Err(EXPECTED.into()),
    };
    if number == 0.0 {
        return Err("the time must be more than zero".into());
    }
    Ok(Duration::from_secs_f64((number * seconds).min(LONGEST_SECONDS)))
}

/// Reads `64K`, `512M`, `1.5G` or `1T`, in powers of 1024; a bare number is bytes.
pub fn parse_size(text: &str) -> Result<usize, String> {
    const EXPECTED: &str = "expected a size such as 64K, 512M or 1G";
    let (number, unit) = split(text).ok_or(EXPECTED)?;
    let power = match unit.as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        "t" | "tb" | "tib" => 4,
        _ => return Err(EXPECTED.into()),
    };
    match number * 1024f64.powi(power) {
        ..1.0 => Err("the size must be at least one byte".into()),
        bytes if bytes >= isize::MAX as f64 => Err("the size is beyond the address space".into()),
        bytes => Ok(bytes as usize),
    }
}

/// A number to about three significant digits.
pub fn rounded(number: f64) -> String {
    let decimals = match number {
        ..9.995 => 2,
        ..99.95 => 1,
        _ => 0,
    };
    format!("{number:.decimals$}")
}

/// `12.3 ms` or `4.56 s`.
pub fn duration(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..0.9995 => format!("{} ms", rounded(seconds * 1e3)),
        seconds => format!("{} s", rounded(seconds)),
    }
}

/// `512 B` or `1.50 MiB`.
pub fn size(bytes: u64) -> String {
    match bytes.max(1).ilog(1024).min(4) as usize {
        0 => format!("{bytes} B"),
        power => {
            let number = rounded(bytes as f64 / 1024f64.powi(power as i32));
            format!("{number} {}", ["KiB", "MiB", "GiB", "TiB"][power - 1])
        }
    }
}

/// `1 step` or `2 steps`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_durations() {
        for (text, millis) in [("300ms", 300), ("2", 2000), ("1.5 s", 1500), ("2m", 120_000)] {
            assert_eq!(parse_duration(text), Ok(Duration::from_millis(millis)));
        }
        for text in ["", "s", "0", "-1s", "1d", "1.2.3s", "NaN"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
        let longest = parse_duration(&"9".repeat(400)).unwrap();
        assert!(std::time::Instant::now().checked_add(longest).is_some());
    }

    #[test]
    fn reads_sizes() {
        for (text, bytes) in [("100", 100), ("64k", 1 << 16), ("1.5G", 3 << 29), ("2MiB", 2 << 20)]
        {
            assert_eq!(parse_size(text), Ok(bytes));
        }
        for text in ["", "M", "0", "-1M", "1X", "99999999999T"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn shows_three_digits() {
        assert_eq!(duration(Duration::from_micros(12_345)), "12.3 ms");
        assert_eq!(duration(Duration::from_micros(999_999)), "1.00 s");
        assert_eq!(size(0), "0 B");
        assert_eq!(size(3 << 19), "1.50 MiB");
    }
}
