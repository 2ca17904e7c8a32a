//! From a file's bytes to text: the one place that knows encodings and line endings.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

use crate::error::{Read, ReadError};

pub const MAX_FILE_BYTES: usize = 64 << 20;

/// The words that matter are in a file's header.
const HEAD_BYTES: usize = 64 << 10;

/// Lines end with `\n` in the result.
pub fn decode(bytes: &[u8]) -> Result<String, ReadError> {
    within_size(bytes)?;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(
        &bytes[..bytes.len().min(HEAD_BYTES)],
        bytes.len() <= HEAD_BYTES,
    );
    let text = detector
        .guess(Some(b"eu"), Utf8Detection::Allow)
        .decode(bytes)
        .0;
    // Old editors end a file with Ctrl-Z, and some pad it with zeros.
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\u{1a}', '\0']);
    if let Some(offset) = text.find('\0') {
        return Err(ReadError::at(
            1 + text[..offset].matches('\n').count(),
            "there are NUL bytes here, so this is no plain text: if it is UTF-16, save it as UTF-8, and otherwise remove them",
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
