//! Names as people write them, reduced to what matters in comparing them.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// No known name is longer, and the cut bounds the cost of a look-up.
const MOST_LETTERS: usize = 64;
const OPENING_BRACKETS: [char; 4] = ['(', '[', '（', '【'];
const CLOSING_BRACKETS: [char; 4] = [')', ']', '）', '】'];

/// The words before any bracket, in lower case and without accents: `dueDate (h)` gives `due` and
/// `date`.
pub(super) fn words(name: &str) -> Vec<String> {
    if matches!(name, "#" | "№") {
        return vec!["no".to_owned()];
    }
    let letters = name.chars().take(MOST_LETTERS);
    let letters = letters.take_while(|letter| !OPENING_BRACKETS.contains(letter));
    let mut words = vec![String::new()];
    let mut follows_lower_case = false;
    for letter in letters.nfkd().filter(|&letter| !is_combining_mark(letter)) {
        if !letter.is_alphanumeric() || (follows_lower_case && letter.is_uppercase()) {
            words.push(String::new());
        }
        follows_lower_case = letter.is_lowercase();
        if let Some(word) = words.last_mut().filter(|_| letter.is_alphanumeric()) {
            letter.to_lowercase().for_each(|letter| push_plain(word, letter));
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

/// Unicode does not split these letters into a base and an accent.
fn push_plain(word: &mut String, letter: char) {
    match letter {
        'ß' => word.push_str("ss"),
        'æ' => word.push_str("ae"),
        'ł' => word.push('l'),
        'ø' => word.push('o'),
        'ı' => word.push('i'),
        _ => word.push(letter),
    }
}

/// The words run together: `Due date (h)` gives `duedate`.
pub(super) fn key(name: &str) -> String {
    words(name).concat()
}

/// What stands in the name's last brackets.
pub(super) fn bracketed(name: &str) -> Option<&str> {
    let (_, rest) = name.rsplit_once(OPENING_BRACKETS)?;
    rest.split(CLOSING_BRACKETS).next().map(str::trim)
}
