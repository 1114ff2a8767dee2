//! The readers' messages name flags. The service has query parameters in their place.

use std::sync::LazyLock;

use clap::{Args, Command};
use rustc_hash::FxHashMap;

use super::ReadOptions;

/// Each flag, with its values if it has only a few.
static FLAGS: LazyLock<FxHashMap<String, Vec<String>>> = LazyLock::new(|| {
    let command = ReadOptions::augment_args(Command::new("taktd"));
    let flag = |argument: &clap::Arg| {
        let values = argument.get_possible_values();
        let values = values.iter().map(|value| value.get_name().to_owned()).collect();
        Some((argument.get_long()?.to_owned(), values))
    };
    command.get_arguments().filter_map(flag).collect()
});

/// Turns `--date-order day-first` into `` `?date_order=day-first` ``. What stands in backticks is
/// the user's own text, and stays.
pub(crate) fn in_query_terms(message: &str) -> String {
    let mut reworded = String::new();
    let mut rest = message;
    let mut is_quoted = false;
    while let Some(letter) = rest.chars().next() {
        if !is_quoted && let Some((parameter, after)) = parameter(rest) {
            reworded += &parameter;
            rest = after;
            continue;
        }
        is_quoted ^= letter == '`';
        reworded.push(letter);
        rest = &rest[letter.len_utf8()..];
    }
    reworded
}

/// The parameter for the flag that `text` begins with, and the text after that flag and its value.
fn parameter(text: &str) -> Option<(String, &str)> {
    let text = text.strip_prefix("--")?;
    let (flag, rest) = split_while(text, |letter| letter.is_ascii_lowercase() || letter == '-');
    let choices = FLAGS.get(flag)?;
    let name = flag.replace('-', "_");
    Some(match rest.strip_prefix(' ').and_then(|next| value(next, choices)) {
        Some((value, rest)) => (format!("`?{name}={value}`"), rest),
        None => (format!("`?{name}`"), rest),
    })
}

/// The value that `text` begins with, unless the sentence goes on there.
fn value<'t>(text: &'t str, choices: &[String]) -> Option<(String, &'t str)> {
    if text.starts_with('\'') {
        return shell_word(text);
    }
    let (word, rest) =
        split_while(text, |letter| letter.is_ascii_alphanumeric() || "-:".contains(letter));
    let is_example = word.starts_with(|first: char| first.is_ascii_digit());
    let is_value =
        is_example || ["N", "LIST"].contains(&word) || choices.iter().any(|it| it == word);
    is_value.then(|| (word.to_owned(), rest))
}

/// Text in single quotes, where `'\''` stands for a quote.
fn shell_word(mut text: &str) -> Option<(String, &str)> {
    let mut word = String::new();
    loop {
        let (piece, rest) = text.strip_prefix('\'')?.split_once('\'')?;
        word += piece;
        let Some(more) = rest.strip_prefix(r"\'") else { return Some((word, rest)) };
        word.push('\'');
        text = more;
    }
}

fn split_while(text: &str, belongs: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|letter| !belongs(letter)).unwrap_or(text.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_become_parameters_with_their_values() {
        for (message, expected) in [
            ("give --rows tasks or --header true.", "give `?rows=tasks` or `?header=true`."),
            ("--machines is 3; give --machines N", "`?machines` is 3; give `?machines=N`"),
            ("as in --starts-at 2030-01-31T08:00", "as in `?starts_at=2030-01-31T08:00`"),
            (r"give --columns 'Bob'\''s €=due,2=id'", "give `?columns=Bob's €=due,2=id`"),
            ("`a --rows` --- or --sheet: `b`", "`a --rows` --- or `?sheet`: `b`"),
        ] {
            assert_eq!(in_query_terms(message), expected);
        }
    }
}
