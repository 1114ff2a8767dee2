//! The shapes that pictures are made of. All text passes through [`Escaped`].

use std::fmt::{self, Display, Write};

pub(super) const WIDTH: f64 = 1200.0;
pub(super) const MARGIN: f64 = 16.0;
pub(super) const HEADING_HEIGHT: f64 = 44.0;
/// A generous mean, in the picture's 12-pixel font.
pub(super) const LETTER_WIDTH: f64 = 7.0;
/// A row lower than this has no room for text.
pub(super) const TEXT_HEIGHT: f64 = 13.0;

/// Okabe and Ito's colours, which the colour-blind can tell apart, each with the ink that shows on it.
const PALETTE: [(&str, &str); 7] = [
    (r##"fill="#56b4e9""##, ""),
    (r##"fill="#e69f00""##, ""),
    (r##"fill="#009e73""##, WHITE),
    (r##"fill="#f0e442""##, ""),
    (r##"fill="#0072b2""##, WHITE),
    (r##"fill="#d55e00""##, WHITE),
    (r##"fill="#cc79a7""##, ""),
];
pub(super) const COLOURS: usize = PALETTE.len();
const WHITE: &str = r##"fill="#fff""##;
pub(super) const INK: &str = r##"fill="#222""##;
pub(super) const RULE: &str = r##"fill="#ccc""##;
pub(super) const BAND: &str = r##"fill="#f4f4f4""##;
pub(super) const RIGHT_ALIGNED: &str = r#"text-anchor="end""#;
pub(super) const CENTRED: &str = r#"text-anchor="middle""#;

pub(super) fn colour(index: usize) -> &'static str {
    PALETTE[index % COLOURS].0
}

pub(super) fn ink_on_colour(index: usize) -> &'static str {
    PALETTE[index % COLOURS].1
}

#[derive(Clone, Copy)]
pub(super) struct Area {
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

#[derive(Default)]
pub(super) struct Canvas {
    body: String,
}

impl Canvas {
    /// Markup of the picture's own, never a user's text.
    pub(super) fn markup(&mut self, markup: impl Display) {
        // Writing to a string cannot fail.
        let _ = write!(self.body, "{markup}");
    }

    fn open_rectangle(&mut self, area: Area, style: impl Display) {
        let [x, y, width, height] = [area.x, area.y, area.width, area.height].map(pixels);
        self.markup(format_args!(
            r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" {style}"#
        ));
    }

    pub(super) fn rectangle(&mut self, area: Area, style: impl Display) {
        self.open_rectangle(area, style);
        self.markup("/>\n");
    }

    pub(super) fn rectangle_with_tip(&mut self, area: Area, style: impl Display, tip: &str) {
        self.open_rectangle(area, style);
        self.markup(">");
        self.tip(tip);
        self.markup("</rect>\n");
    }

    /// The tooltip of the open element.
    pub(super) fn tip(&mut self, tip: &str) {
        self.markup(format_args!("<title>{}</title>", Escaped(tip)));
    }

    /// Text whose middle is at height `y`.
    pub(super) fn text(&mut self, x: f64, y: f64, text: &str, style: impl Display) {
        let (x, y, text) = (pixels(x), pixels(y + 4.0), Escaped(text));
        self.markup(format_args!("<text x=\"{x}\" y=\"{y}\" {style}>{text}</text>\n"));
    }

    /// A line of samples, each with its meaning.
    pub(super) fn legend(&mut self, y: f64, entries: &[(&str, &str)]) {
        let mut x = MARGIN;
        for (style, meaning) in entries {
            self.rectangle(Area { x, y: y - 6.0, width: 18.0, height: 12.0 }, style);
            self.text(x + 24.0, y, meaning, "");
            x += 40.0 + text_width(meaning);
        }
    }

    pub(super) fn finish(self, width: f64, height: f64, heading: &str) -> String {
        let (width, height, heading) = (width.ceil(), height.ceil(), Escaped(heading));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{heading}\" \
             font-family=\"system-ui, sans-serif\" font-size=\"12\" {INK}>\n\
             <rect width=\"{width}\" height=\"{height}\" {WHITE}/>\n\
             <text x=\"{MARGIN}\" y=\"26\" font-size=\"16\" font-weight=\"600\">{heading}</text>\n\
             {}</svg>\n",
            self.body
        )
    }
}

fn pixels(length: f64) -> f64 {
    (length * 100.0).round() / 100.0
}

pub(super) fn text_width(text: &str) -> f64 {
    // From U+2E80 on, most scripts are twice as wide as the Latin one.
    let widths = text.chars().map(|letter| if letter < '\u{2e80}' { 1.0 } else { 2.0 });
    widths.sum::<f64>() * LETTER_WIDTH
}

/// `id` cut to `letters`, so that one long id cannot swell a picture or crowd out the rest.
pub(super) fn shortened(id: &str, letters: usize) -> String {
    if id.chars().nth(letters).is_none() {
        return id.to_owned();
    }
    id.chars().take(letters - 1).chain(['…']).collect()
}

pub(super) fn label(id: &str) -> String {
    shortened(id, 24)
}

pub(super) fn name_in_tip(id: &str) -> String {
    shortened(id, 80)
}

struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' => formatter.write_str("&amp;"),
            '<' => formatter.write_str("&lt;"),
            '>' => formatter.write_str("&gt;"),
            '"' => formatter.write_str("&quot;"),
            // XML has no way to write most of these, so that their symbols stand for them.
            '\0'..' ' => {
                formatter.write_char(char::from_u32(0x2400 + letter as u32).unwrap_or('?'))
            }
            '\u{7f}'..='\u{9f}' | '\u{fffe}' | '\u{ffff}' => formatter.write_char('\u{fffd}'),
            _ => formatter.write_char(letter),
        })
    }
}
