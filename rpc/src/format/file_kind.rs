//! What may be said of a file without showing any of it.

use redact_primitives::redaction::PocketFile;

/// The longest declared type that is shown.
const MAX_TYPE_LEN: usize = 100;

/// The type that `file` declares, if that has the shape of a media type. Its author chose those
/// bytes freely, so anything else is content, and is not shown unasked.
pub(crate) fn declared_type(file: &PocketFile<'_>) -> Option<String> {
    let text = str::from_utf8(file.media_type()?).ok().filter(|text| text.len() <= MAX_TYPE_LEN)?;
    let is_token = |token: &str| {
        !token.is_empty()
            && token.bytes().all(|it| it.is_ascii_alphanumeric() || b"+-._".contains(&it))
    };
    let is_pair = |text: &str, mark| {
        text.trim()
            .split_once(mark)
            .is_some_and(|(a, b)| is_token(a) && is_token(b.trim_matches('"')))
    };
    let mut parts = text.split(';');
    let is_plain = text.bytes().all(|byte| byte.is_ascii_graphic() || byte == b' ');
    (is_plain && is_pair(parts.next()?, '/') && parts.all(|part| is_pair(part, '=')))
        .then(|| text.into())
}

/// A guess at what `bytes` are, in words that owe nothing to them.
pub(crate) fn likely_kind(bytes: &[u8]) -> String {
    let is_text = |text: &&str| {
        !text.is_empty() && text.chars().all(|it| !it.is_control() || it.is_whitespace())
    };
    let text = str::from_utf8(bytes).ok().filter(is_text);
    let file = infer::get(bytes).filter(|file| {
        // Some signatures are two letters, with which a sentence may start.
        text.is_none() || file.mime_type().starts_with("text/") || file.extension() == "pdf"
    });
    match (file, text) {
        (Some(file), _) => {
            let class = file.mime_type().split('/').next();
            let class = class.filter(|it| matches!(*it, "image" | "video" | "audio" | "text"));
            format!("{} {}", file.extension().to_uppercase(), class.unwrap_or("file"))
        }
        (None, Some(text)) if text.contains(";base64,") => "text with an encoded file".into(),
        (None, Some(text)) if text.contains("://") => "text with a link".into(),
        (None, Some(_)) => "text".into(),
        (None, None) => "binary data".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kind_is_guessed_from_the_bytes() {
        for (bytes, kind) in [
            (&b"\x89PNG\r\n\x1a\n\0\0"[..], "PNG image"),
            (b"%PDF-1.7", "PDF file"),
            (b"<script>alert(1)</script>", "HTML text"),
            (b"BMW for sale", "text"),
            ("\u{202e}שלום\n".as_bytes(), "text"),
            (b"see http://a.example", "text with a link"),
            (b"data:image/png;base64,AAAA", "text with an encoded file"),
            (b"\xfe\x01\x02", "binary data"),
        ] {
            assert_eq!(likely_kind(bytes), kind);
        }
    }
}
