//! From a file's bytes to text: the one place that knows encodings and line endings.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Read, ReadError};

pub const MAX_FILE_BYTES: usize = 64 << 20;

/// Reads UTF-8 and UTF-16, with or without a byte-order mark, and anything else as Windows-1252, which covers
/// Latin-1. Lines end with `\n` in the result.
pub fn decode(bytes: &[u8]) -> Result<String, ReadError> {
    within_size(bytes)?;
    let text = encoding_of(bytes).decode(bytes).0;
    // Old editors end a file with Ctrl-Z, and some pad it with zeros.
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\u{1a}', '\0']);
    if let Some(offset) = text.find('\0') {
        return Err(ReadError::at(
            1 + text[..offset].matches('\n').count(),
            "this is not a text file",
        ));
    }
    Ok(if text.contains('\r') {
        text.replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n")
    } else {
        text.to_owned()
    })
}

pub(crate) fn within_size(bytes: &[u8]) -> Read<()> {
    if bytes.len() <= MAX_FILE_BYTES {
        return Ok(());
    }
    Err(ReadError::new(format!(
        "the file is larger than {} MiB",
        MAX_FILE_BYTES >> 20
    )))
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    // Without a mark, UTF-16 shows by the zero beside each ASCII character.
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero = |parity: usize| {
        head.iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
            > head.len() / 4
    };
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
