//! Walking XML by local names, with text decoded. No DTD is read, so no entity of one is ever expanded.

use std::fmt::Display;

use quick_xml::{
    Reader, XmlVersion,
    escape::resolve_xml_entity,
    events::{BytesStart, Event},
};

use super::{Error, MAX_DEPTH, spelling::quoted};

/// An element that has just opened or closed.
pub(super) struct Step<'a> {
    /// The local names from the root to the element, in lower case.
    pub(super) path: &'a [String],
    /// The line on which the step ends.
    pub(super) line: usize,
    pub(super) edge: Edge<'a>,
}

pub(super) enum Edge<'a> {
    Open(&'a BytesStart<'a>),
    /// With the element's text after its last child.
    Close(&'a str),
}

impl Step<'_> {
    /// The names of the element's parent and of the element.
    pub(super) fn names(&self) -> (&str, &str) {
        match self.path {
            [.., parent, own] => (parent, own),
            [own] => ("", own),
            [] => ("", ""),
        }
    }

    pub(super) fn is_within(&self, name: &str) -> bool {
        self.path.iter().any(|outer| outer == name)
    }

    /// An attribute of an element that opens, or nothing.
    pub(super) fn attribute(&self, name: &str) -> Result<String, Error> {
        let Edge::Open(element) = self.edge else { return Ok(String::new()) };
        for attribute in element.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| malformed(self.line, cause))?;
            if attribute.key.local_name().as_ref().eq_ignore_ascii_case(name) {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                return Ok(value.map_err(|cause| malformed(self.line, cause))?.trim().to_owned());
            }
        }
        Ok(String::new())
    }
}

/// The name of the first element, or `None` if the text is not XML.
pub(super) fn root(text: &str) -> Result<Option<String>, Error> {
    if !text.trim_start().starts_with('<') {
        return Ok(None);
    }
    let mut reader = Reader::from_str(text);
    loop {
        match reader.read_event().map_err(|cause| malformed(line_at(text, reader.error_position()), cause))? {
            Event::Start(element) | Event::Empty(element) => return Ok(Some(name(&element))),
            Event::Eof => return Err(malformed(line_at(text, u64::MAX), "it has no element")),
            _ => {}
        }
    }
}

pub(super) fn walk(text: &str, mut visit: impl FnMut(Step) -> Result<(), Error>) -> Result<(), Error> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut path, mut content, mut line, mut counted) = (Vec::new(), String::new(), 1, 0);
    loop {
        let event = reader.read_event().map_err(|cause| malformed(line_at(text, reader.error_position()), cause))?;
        let end = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..end].iter().filter(|&&byte| byte == b'\n').count();
        counted = end;
        match event {
            Event::Start(_) if path.len() == MAX_DEPTH => {
                return Err(Error::past_limit(MAX_DEPTH, "levels of nesting"));
            }
            Event::Start(element) => {
                path.push(name(&element));
                content.clear();
                visit(Step { path: &path, line, edge: Edge::Open(&element) })?;
            }
            Event::End(_) => {
                visit(Step { path: &path, line, edge: Edge::Close(&content) })?;
                content.clear();
                path.pop();
            }
            Event::Text(part) => content += &part.xml10_content(),
            Event::CData(part) => content += &part.xml10_content(),
            Event::GeneralRef(entity) => match entity.resolve_char_ref().map_err(|cause| malformed(line, cause))? {
                Some(letter) => content.push(letter),
                None => content += resolve_xml_entity(&entity).ok_or_else(|| unknown_entity(line, &entity))?,
            },
            Event::Eof if path.is_empty() => return Ok(()),
            Event::Eof => return Err(malformed(line, "it is cut short")),
            _ => {}
        }
    }
}

fn name(element: &BytesStart) -> String {
    element.local_name().as_ref().to_ascii_lowercase()
}

fn line_at(text: &str, offset: u64) -> usize {
    text.bytes().take(usize::try_from(offset).unwrap_or(usize::MAX)).filter(|&byte| byte == b'\n').count() + 1
}

fn unknown_entity(line: usize, name: &str) -> Error {
    let name = quoted(name);
    Error::Unreadable(format!(
        "line {line}: the entity {name} is not one of XML's own; write the text that it stands for"
    ))
}

fn malformed(line: usize, cause: impl Display) -> Error {
    let cause: String = cause.to_string().chars().take(200).collect();
    Error::Unreadable(format!("line {line}: the file is not well-formed XML ({cause}); mend it, or export it again"))
}
