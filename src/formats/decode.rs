//! From bytes to text: compression, byte-order marks, UTF-16 and code pages.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::ReadError;
use super::error::at_most;
use crate::input::Limits;

/// The bytes themselves, or what they decompress to.
pub(super) fn inflate<'a>(bytes: &'a [u8], limits: &Limits) -> Result<Cow<'a, [u8]>, ReadError> {
    at_most(bytes.len(), limits.max_body_bytes, "bytes")?;
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(Cow::Borrowed(bytes));
    }
    let mut plain = Vec::new();
    flate2::read::MultiGzDecoder::new(bytes)
        .take((limits.max_body_bytes as u64).saturating_add(1))
        .read_to_end(&mut plain)
        .map_err(|error| ReadError::Malformed(format!("the gzip data is damaged: {error}")))?;
    at_most(plain.len(), limits.max_body_bytes, "bytes, once decompressed,")?;
    Ok(Cow::Owned(plain))
}

/// Text in UTF-8, UTF-16 or UTF-32, without its byte-order mark.
pub(super) fn unicode(bytes: &[u8]) -> Result<Cow<'_, str>, ReadError> {
    match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes),
        _ => {
            let (encoding, mark) = marked_encoding(bytes).unwrap_or((UTF_8, 0));
            strictly(encoding, &bytes[mark..])
        }
    }
}

/// The encoding that the bytes themselves show, with the length of its mark.
fn marked_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    // Digits and separators have a zero byte in UTF-16, which no other text has.
    let zeros = |side: usize| {
        bytes.iter().take(4096).skip(side).step_by(2).filter(|&&byte| byte == 0).count()
    };
    Encoding::for_bom(bytes).or_else(|| {
        let (even, odd) = (zeros(0), zeros(1));
        let plenty = even.max(odd) * 16 > bytes.len().min(4096);
        let encoding = if odd > even { UTF_16LE } else { UTF_16BE };
        (plenty && even.max(odd) > 4 * even.min(odd)).then_some((encoding, 0))
    })
}

fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, ReadError> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(|| {
        let (lossy, _) = encoding.decode_without_bom_handling(bytes);
        let before = lossy.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&letter| letter != '\n').count() + 1;
        let name = encoding.name();
        ReadError::Malformed(format!("line {line}, column {column}: the text is not valid {name}"))
    })
}

fn utf32(bytes: &[u8], number: fn([u8; 4]) -> u32) -> Result<Cow<'static, str>, ReadError> {
    let (units, rest) = bytes.as_chunks();
    let text: Option<String> = units.iter().map(|&unit| char::from_u32(number(unit))).collect();
    let text = text.filter(|_| rest.is_empty()).map(Cow::Owned);
    text.ok_or_else(|| ReadError::Malformed("the text is not valid UTF-32".to_owned()))
}
