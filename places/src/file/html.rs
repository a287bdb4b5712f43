//! The plain text of a description that a map editor wrote in HTML.

use html5gum::{DefaultEmitter, Token, Tokenizer};

use crate::text::is_listed;

/// The elements that start a new line.
const BLOCKS: &str = "br p div li tr hr h1 h2 h3 h4 h5 h6 ul ol dl dt dd table blockquote pre center";
const INLINE: &str = "a b i u s em strong span font small big sub sup code img td th html body";
/// The elements whose text is not shown.
const HIDDEN: &str = "script style title";
const ENTITIES: [&str; 6] = ["&amp;", "&nbsp;", "&lt;", "&gt;", "&quot;", "&#"];

pub(super) struct Plain {
    pub(super) text: String,
    pub(super) had_picture: bool,
}

/// `None` unless the text has a usual element or entity of HTML. Plain text may have a `<` or an `&` too.
pub(super) fn to_plain(html: &str) -> Option<Plain> {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let mut text = String::new();
    let mut is_html = ENTITIES.iter().any(|entity| html.contains(entity));
    let (mut is_hidden, mut had_picture) = (false, false);
    // Editors that allow only a few tags leave the line breaks as they were typed.
    let has_breaks = ["<br", "<p", "<div", "<tr", "<li"].iter().any(|tag| html.to_ascii_lowercase().contains(tag));
    for Ok(token) in Tokenizer::new_with_emitter(html, emitter) {
        let (name, opens) = match token {
            Token::StartTag(tag) => (tag.name, true),
            Token::EndTag(tag) => (tag.name, false),
            Token::String(part) if !is_hidden => {
                text += &String::from_utf8_lossy(&part).replace('\n', if has_breaks { " " } else { "\n" });
                continue;
            }
            _ => continue,
        };
        let name = String::from_utf8_lossy(&name);
        is_html |= [BLOCKS, INLINE, HIDDEN].iter().any(|list| is_listed(list, &name));
        is_hidden = opens && is_listed(HIDDEN, &name);
        had_picture |= name == "img";
        if name == "br" || (is_listed(BLOCKS, &name) && !text.trim_end_matches(' ').ends_with('\n')) {
            text.push('\n');
        } else if name == "td" || name == "th" {
            text.push(' ');
        }
    }
    let lines: Vec<_> = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    is_html.then(|| Plain { text: lines.join("\n").trim().into(), had_picture })
}
