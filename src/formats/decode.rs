//! From bytes to text: compression, byte-order marks, UTF-16 and code pages.

use std::borrow::Cow;
use std::io::Read;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    BIG5, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1251,
    WINDOWS_1252,
};

use super::ReadError;
use super::error::{at_most, quoted};
use super::table::count_foreign_names;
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

/// Text in any encoding. A code page that is not named is a guess, and gets a warning.
pub(super) fn text<'a>(
    bytes: &'a [u8],
    label: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Cow<'a, str>, ReadError> {
    refuse_other_kinds(bytes)?;
    let text = match label.filter(|_| Encoding::for_bom(bytes).is_none()) {
        Some(label) => strictly(named(label)?, bytes)?,
        None => unicode(bytes).or_else(|error| {
            let Some(encoding) = code_page(bytes) else { return Err(error) };
            let name = encoding.name();
            warnings.push(format!(
                "the text is not UTF-8, and was read as {name}; if names look wrong, give --encoding"
            ));
            strictly(encoding, bytes)
        })?,
    };
    let is_binary = |letter: &char| letter.is_control() && !letter.is_whitespace();
    if text.chars().take(256).filter(is_binary).count() > 16 {
        return Err(unsupported("is not text"));
    }
    if text.trim().is_empty() {
        return Err(ReadError::Malformed("the file is empty".to_owned()));
    }
    Ok(text)
}

/// The text with every kind of line end as `\n`.
pub(super) fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    }
}

/// Names two kinds of text that people try, and that would make poor tables.
pub(super) fn refuse_markup(text: &str) -> Result<(), ReadError> {
    const LINES_TRIED: usize = 20;
    if ["<?xml", "<!DOCTYPE", "<html"].iter().any(|start| text.trim_start().starts_with(start)) {
        return Err(unsupported("is XML or HTML, but no JUnit report"));
    }
    let lines =
        text.lines().filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with('#'));
    let lines: Vec<&str> = lines.take(LINES_TRIED).collect();
    let has_key = |line: &str| {
        let key = line.split_once(": ").map(|(key, _)| key).or(line.trim_end().strip_suffix(':'));
        key.is_some_and(|key| !key.contains([',', ';', '\t', '|']))
    };
    let is_nested =
        |line: &&str| line.starts_with("  ") || line.starts_with("- ") || line.trim_end() == "---";
    let is_yaml = lines.iter().all(|line| has_key(line) || is_nested(line))
        && lines.iter().any(|line| is_nested(line) || line.contains(": ["))
        && lines.iter().filter(|line| has_key(line)).count() > 1
        && lines.first().is_some_and(|line| !line.starts_with(' '));
    if is_yaml {
        return Err(ReadError::Unsupported(
            "the file is YAML, which is not read; convert it to JSON".to_owned(),
        ));
    }
    Ok(())
}

fn unsupported(what: &str) -> ReadError {
    ReadError::Unsupported(format!("the file {what}; save it as xlsx, CSV or JSON"))
}

fn refuse_other_kinds(bytes: &[u8]) -> Result<(), ReadError> {
    const KINDS: [(&[u8], &str); 7] = [
        (b"\xd0\xcf\x11\xe0", "is a workbook, not what --format says"),
        (b"PK\x03\x04", "is a workbook or a zip archive, not what --format says"),
        (b"%PDF-", "is a PDF"),
        (b"\x1f\x8b", "is compressed twice"),
        (b"BZh9", "is compressed with bzip2, not gzip"),
        (b"\xfd7zXZ", "is compressed with xz, not gzip"),
        (b"\x28\xb5\x2f\xfd", "is compressed with zstd, not gzip"),
    ];
    let kind = KINDS.iter().find(|(start, _)| bytes.starts_with(start));
    kind.map_or(Ok(()), |(_, what)| Err(unsupported(what)))
}

fn named(label: &str) -> Result<&'static Encoding, ReadError> {
    let windows = || Encoding::for_label(format!("windows-{label}").as_bytes());
    Encoding::for_label_no_replacement(label.as_bytes()).or_else(windows).ok_or_else(|| {
        let label = quoted(label);
        ReadError::Invalid(format!("--encoding: {label} is unknown; try utf-8 or windows-1252"))
    })
}

/// The likeliest code page; none for Unicode that is merely damaged.
fn code_page(bytes: &[u8]) -> Option<&'static Encoding> {
    const HEADER_BYTES: usize = 512;
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    if valid >= invalid || marked_encoding(bytes).is_some() {
        return None;
    }
    // A short table has too few letters for statistics, but its header's names can decide.
    let header = &bytes[..bytes.len().min(HEADER_BYTES)];
    let known_names = |encoding: &&'static Encoding| {
        count_foreign_names(&encoding.decode_without_bom_handling(header).0)
    };
    let decodes = |encoding: &&'static Encoding| strictly(encoding, bytes).is_ok();
    // Of equals, the last wins.
    let others = [BIG5, SHIFT_JIS, GBK, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252]
        .into_iter()
        .filter(decodes);
    others.chain([by_statistics(bytes, invalid)]).max_by_key(known_names)
}

/// `invalid` bytes are no UTF-8.
fn by_statistics(bytes: &[u8], invalid: usize) -> &'static Encoding {
    const ENOUGH_FOR_STATISTICS: usize = 64;
    let words = bytes.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic());
    if invalid < ENOUGH_FOR_STATISTICS {
        // Accents stand among ASCII letters; Cyrillic words have none.
        let is_cyrillic = |word: &&[u8]| word.iter().all(|&byte| byte >= 0xC0);
        let cyrillic: usize = words.filter(is_cyrillic).map(<[u8]>::len).sum();
        return if cyrillic > 1 && cyrillic * 2 > invalid { WINDOWS_1251 } else { WINDOWS_1252 };
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let first = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0).saturating_sub(16);
    detector.feed(&bytes[first..bytes.len().min(first + (1 << 16))], false);
    detector.guess(None, Utf8Detection::Deny)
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
