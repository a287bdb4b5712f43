//! A streaming XML reader that gives local names and decoded text. It reads no DTD, and expands no entity of one.

use std::fmt::Display;
use std::{io, mem};

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::spelling::quoted;
use crate::limits::MAX_DEPTH;

pub(crate) enum XmlError {
    Io(io::ErrorKind),
    /// A sentence, which may quote the source.
    Invalid(String),
    /// The limit and its unit.
    PastLimit(usize, &'static str),
}

pub(crate) enum Tag {
    Open,
    /// With the element's text after its last child.
    Close(String),
}

pub(crate) struct Xml<R> {
    pub(crate) reader: Reader<R>,
    /// Whether to skip unknown entities, and to let the text end between elements, as a log that is being written does.
    pub(crate) lenient: bool,
    /// The local names from the root to the current element, in lower case.
    pub(crate) path: Vec<String>,
    /// The line on which the last tag ends.
    pub(crate) line: usize,
    /// The last opening tag.
    opened: BytesStart<'static>,
    /// The text between that tag and the one before it.
    text_before: String,
    /// Whether the last tag closed the current element.
    closed: bool,
    buffer: Vec<u8>,
}

impl<R: io::BufRead> Xml<R> {
    pub(crate) fn new(text: R) -> Self {
        let mut reader = Reader::from_reader(text);
        reader.config_mut().expand_empty_elements = true;
        let opened = BytesStart::new("");
        let (path, text_before, buffer) = Default::default();
        Self { reader, lenient: false, path, line: 1, opened, text_before, closed: false, buffer }
    }

    /// Moves to the next opening tag, at any depth. Gives false at the end of the text.
    pub(crate) fn next_element(&mut self) -> Result<bool, XmlError> {
        while let Some(tag) = self.next_tag()? {
            if let Tag::Open = tag {
                return Ok(true);
            }
        }
        if self.path.is_empty() || self.lenient { Ok(false) } else { Err(malformed(self.line, "it is cut short")) }
    }

    /// Moves to the next tag inside the open element at `depth`. Gives `None` when that element closes.
    pub(crate) fn next_inside(&mut self, depth: usize) -> Result<Option<Tag>, XmlError> {
        let tag = self.next_tag()?.ok_or_else(|| malformed(self.line, "it is cut short"))?;
        Ok((self.path.len() > depth).then_some(tag))
    }

    /// Reads the element that has just opened, and gives its text with the bare tags of any elements inside it.
    pub(crate) fn inner_markup(&mut self) -> Result<String, XmlError> {
        let (depth, mut markup) = (self.path.len(), String::new());
        loop {
            match self.next_tag()?.ok_or_else(|| malformed(self.line, "it is cut short"))? {
                Tag::Close(text) if self.path.len() == depth => return Ok(markup + &text),
                // HTML reads `</br>` as a second break.
                Tag::Close(text) if self.names().1 == "br" => markup += &text,
                Tag::Close(text) => markup += &format!("{text}</{}>", self.names().1),
                Tag::Open => markup += &format!("{}<{}>", self.text_before, self.names().1),
            }
        }
    }

    /// The names of the current element's parent and of the element.
    pub(crate) fn names(&self) -> (&str, &str) {
        let name = |up: usize| self.path.iter().nth_back(up).map_or("", String::as_str);
        (name(1), name(0))
    }

    /// An attribute of the last opening tag, or an empty string.
    pub(crate) fn attribute(&self, name: &str) -> Result<String, XmlError> {
        for attribute in self.opened.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| malformed(self.line, cause))?;
            if attribute.key.local_name().as_ref().eq_ignore_ascii_case(name) {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                return Ok(value.map_err(|cause| malformed(self.line, cause))?.trim().to_owned());
            }
        }
        Ok(String::new())
    }

    fn next_tag(&mut self) -> Result<Option<Tag>, XmlError> {
        if mem::take(&mut self.closed) {
            self.path.pop();
        }
        let mut text = String::new();
        let mut tag = None;
        while tag.is_none() {
            self.buffer.clear();
            match self.reader.read_event_into(&mut self.buffer) {
                Ok(Event::Start(_)) if self.path.len() == MAX_DEPTH => {
                    return Err(XmlError::PastLimit(MAX_DEPTH, "levels of nesting"));
                }
                Ok(Event::Start(element)) => {
                    self.path.push(element.local_name().as_ref().to_ascii_lowercase());
                    self.opened = element.into_owned();
                    self.text_before = mem::take(&mut text);
                    tag = Some(Tag::Open);
                }
                Ok(Event::End(_)) => {
                    self.closed = true;
                    tag = Some(Tag::Close(mem::take(&mut text)));
                }
                Ok(Event::Text(part)) => text += &part.xml10_content(),
                Ok(Event::CData(part)) => text += &part.xml10_content(),
                Ok(Event::GeneralRef(entity)) => match (entity.resolve_char_ref(), resolve_xml_entity(&entity)) {
                    (Ok(Some(c)), _) => text.push(c),
                    (_, Some(known)) => text += known,
                    _ if self.lenient => {}
                    (Ok(None), None) => {
                        return Err(malformed(self.line, format!("unknown entity {}", quoted(&entity))));
                    }
                    (Err(cause), None) => return Err(malformed(self.line, cause)),
                },
                Ok(Event::Eof) => break,
                Ok(_) => {}
                Err(quick_xml::Error::Io(cause)) => return Err(XmlError::Io(cause.kind())),
                Err(cause) => return Err(malformed(self.line, cause)),
            }
            self.line += self.buffer.iter().filter(|&&byte| byte == b'\n').count();
        }
        Ok(tag)
    }
}

pub(crate) fn malformed(line: usize, cause: impl Display) -> XmlError {
    let cause: String = cause.to_string().chars().take(200).collect();
    XmlError::Invalid(format!("line {line}: the file is not well-formed XML ({cause}); mend it, or export it again"))
}
